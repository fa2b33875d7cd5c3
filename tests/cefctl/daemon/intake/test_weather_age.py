from forecasting.weather_record import age_hours
from tests.support.daemon import at, sample

TOPIC = "cef/forecast/outdoor"


def forecast(first=0, **more):
    return [sample(hours, 60 + hours % 24) | more for hours in range(first, first + 72)]


def test_a_forecast_ages_from_its_issue_and_a_repeat_does_not_renew_it(bench):
    def age(hours):
        return age_hours(bench.look(hours).seen.ahead)

    bench.look(0)
    bench.send(TOPIC, forecast(-24))
    assert [age(18), age(19)] == [0, 19]
    bench.send(TOPIC, forecast(-24), retained=True)
    assert age(20) == 20
    bench.send(TOPIC, forecast(20, issued=at(1)))
    assert age(21) == 20
    bench.send(TOPIC, forecast(21))
    assert age(22) == 0


def test_an_old_forecast_raises_an_alarm_and_its_step_replays(live_with, cefctl):
    live = live_with(forecast="learned")
    live.peer.send(TOPIC, forecast(issued=at(-30)))
    live.step(0)
    assert "30 hours old, so the plan trusts it less" in live.alarm("old_weather")
    assert cefctl("replay", "--state", live.state, "--time", at(0)).code == 0
    live.peer.send(TOPIC, forecast(1, issued=at(0)))
    live.step(1)
    live.alarm("old_weather", active=False)
