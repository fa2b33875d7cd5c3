import pandas as pd

from tests.support.daemon import HOUR, NOW, at, write_site
from tests.support.weather import WeatherService, degrees


def test_a_history_gains_its_weather(tmp_path, cefctl, cleanup):
    service, export, out = cleanup(WeatherService()), tmp_path / "export.csv", tmp_path / "out.csv"
    export.write_text("time,tons\n" + "".join(f"{at(n)},{900 + 7 * n}\n" for n in range(48)))
    site = write_site(tmp_path, service.table())
    command = "import", export, "--map", "cooling=tons:ton", "--site", site, "--units", "si"
    assert cefctl(*command).code == 0 and service.requests == []
    outcome = cefctl(*command, "--weather", "--out", out)
    assert outcome.code == 0 and "Open-Meteo" in outcome.out + outcome.err
    history = pd.read_csv(out)
    assert history["outdoor_c"].tolist() == [degrees(NOW + HOUR * n) for n in range(48)]
    assert (history["outdoor_c"] - history["wet_bulb_c"] == 5).all()
