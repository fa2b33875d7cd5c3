from pytest import approx

from tests.support.daemon import sample


def test_what_a_temperature_forecast_said_is_kept_after_it_is_revised(bench):
    for now, fahrenheit in ((-1, 68), (0, 86)):
        bench.look(now)
        bench.send("cef/forecast/outdoor", [sample(hours, fahrenheit) for hours in range(now, 30)])
        past = bench.look(now).seen.past
    assert past["outdoor_in_24h"].tolist() == approx([20, 30])
    assert "outdoor_in_72h" not in past
