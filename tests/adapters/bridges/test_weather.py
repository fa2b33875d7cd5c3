import asyncio
import json
import time
from datetime import datetime
from email.utils import formatdate

import pandas as pd
import pytest
from pytest import approx

from adapters.bridges import web
from adapters.bridges.kinds import make_bridge
from adapters.bridges.outcomes import BridgeError
from adapters.bridges.weather import past
from adapters.bridges.weather.open_meteo import OpenMeteo
from adapters.bridges.weather.wet_bulb import saturation_kpa, wet_bulb
from adapters.site import load_site
from controller.errors import InputError
from tests.support.daemon import HOUR, NOW, Live, at, write_site
from tests.support.processes import wait_for
from tests.support.weather import SILENCE, WeatherService, degrees, iso, sunshine

pytestmark = pytest.mark.slow

PROVIDERS = pytest.mark.parametrize("provider", ["open-meteo", "nws"])
PRESENT = NOW + 600


@pytest.fixture
def service(cleanup):
    return cleanup(WeatherService(lambda: PRESENT))


@pytest.fixture
def forecast_from(service, start_bridge, peer):
    """Celsius by hours from now."""

    def fetch(provider, point="outdoor"):
        start_bridge(service.table(provider), service.now)
        items = peer.expect(f"cef/forecast/{point}")
        hours = ((datetime.fromisoformat(i["time"]).timestamp() - NOW) / HOUR for i in items)
        return {hour: (item["value"] - 32) / 1.8 for hour, item in zip(hours, items, strict=True)}

    return fetch


@PROVIDERS
def test_a_week_reaches_a_daemon_that_starts_later(
    provider, service, forecast_from, tmp_path, mosquitto, peer, cleanup
):
    forecast_from(provider, "wet_bulb")
    live = cleanup(Live(tmp_path / "site.toml", mosquitto, peer, forecast="learned"))
    assert live.step(0.2)["quality"] == "optimal"
    ahead = live.daemon.snapshot.observed.seen.ahead
    assert ahead["outdoor"].tolist() == approx([degrees(NOW + HOUR * n) for n in range(36)])
    assert ahead["wet_bulb"].between(ahead["outdoor"] - 10, ahead["outdoor"] + 1e-6).all()
    assert len(peer.latest("cef/forecast/outdoor")) >= 168
    assert service.requests[-1][2]["User-Agent"] == "cefctl"


def test_open_meteo_s_nulls_are_left_out_and_a_zero_is_kept(service, forecast_from):
    def edit(document):
        hourly = document["hourly"]
        first = hourly["time"].index(NOW)
        hourly["temperature_2m"][first + 1 : first + 4] = None, 0, 9999

    service.edit = edit
    found = forecast_from("open-meteo")
    assert [hour for hour in range(5) if hour in found] == [0, 2, 4]
    assert found[2] == approx(0)


def test_open_meteo_s_local_times_and_fahrenheit_and_a_missing_wet_bulb(service, forecast_from):
    def edit(document):
        hourly = document["hourly"]
        document["utc_offset_seconds"], document["hourly_units"]["temperature_2m"] = -25200, "°F"
        hourly["temperature_2m"] = [86 if time == NOW else None for time in hourly["time"]]
        hourly["time"] = [iso(time - 25200)[:16] for time in hourly["time"]]
        del hourly["wet_bulb_temperature_2m"]

    service.edit = edit
    assert forecast_from("open-meteo", "wet_bulb") == approx({0: 22.0}, abs=0.15)


def test_the_nws_s_merged_intervals_are_spread_and_its_nulls_left_out(service, forecast_from):
    spans = [(-1, "PT2H", 10), (1, "PT1H", None), (2, "P1DT2H", 12), (28, at(30), 0)]
    values = [{"validTime": f"{at(hour)}/{length}", "value": v} for hour, length, v in spans]
    service.edit = lambda document: document["properties"]["temperature"].update(values=values)
    expected = {0: 10} | dict.fromkeys(range(2, 28), 12) | {28: 0, 29: 0}
    assert forecast_from("nws") == approx(expected)


@pytest.mark.parametrize(
    ("dry", "dew", "metres", "expected"),
    [(35, 20, 0, 24.29), (40, 2, 1600, 17.02), (20, 21, 0, 20)],
)
def test_the_wet_bulb_agrees_with_ashrae_s_equations(dry, dew, metres, expected):
    assert wet_bulb(dry, saturation_kpa(dew), metres) == approx(expected, abs=0.15)


def limit(period):
    return 429, {"error": True, "reason": f"{period} API request limit exceeded."}, {}


@pytest.mark.parametrize(
    ("provider", "mishap", "words", "wait"),
    [
        ("open-meteo", limit("Minutely"), "429: Minutely API request limit", 60),
        ("open-meteo", limit("Daily"), "429: Daily", 3600),
        ("nws", (429, "", {"Retry-After": "7"}), "limit on requests", 7),
        ("open-meteo", (400, {"error": True, "reason": "Bad latitude"}, {}), "Bad latitude", 0),
        ("open-meteo", (500, "<html>", {}), "500. The fault is the service's", 0),
        ("nws", (500, {"detail": "Unexpected problem"}, {}), "500: Unexpected problem", 0),
        ("nws", (200, {"properties": {"forecastGridData": None}}, {}), "no forecast grid", 0),
        ("open-meteo", (200, "<html>Sign in</html>", {}), "not a JSON object", 0),
        ("open-meteo", (200, {"hourly": {"time": []}}, {}), "no temperature", 0),
        ("open-meteo", (200, {"daily": {}}, {}), "lacks 'hourly'", 0),
        ("open-meteo", SILENCE, "no answer in", 0),
        ("nws", SILENCE, "no answer in", 0),
    ],
)
def test_a_failure_is_named(provider, mishap, words, wait, service, tmp_path, monkeypatch):
    if mishap == SILENCE:
        monkeypatch.setattr(web, "TIMEOUT_SECONDS", 0.3)
    service.mishaps.append(mishap)
    bridge = make_bridge(load_site(write_site(tmp_path, service.table(provider))), "weather")
    with pytest.raises(BridgeError, match=words) as raised:
        asyncio.run(bridge.connection_test())
    assert raised.value.wait == wait


@PROVIDERS
def test_it_waits_as_asked_and_recovers(provider, service, start_bridge, peer, trouble):
    until = int(time.time()) + 3
    service.mishaps += [(500, "", {}), (429, "", {"Retry-After": formatdate(until, usegmt=True)})]
    start_bridge(service.table(provider), service.now)
    peer.expect("cef/forecast/outdoor")
    assert time.time() >= until
    trouble("weather")
    assert any("429" in str(status) for status in peer.heard["cef/bridges/weather"])


def test_the_key_is_sent_and_never_shown(service, check, monkeypatch):
    monkeypatch.setenv("CEFCTL_WEATHER_API_KEY", "key-51f0")
    service.mishaps.append((400, {"error": True, "reason": "The key key-51f0 is invalid"}, {}))
    outcome = check(service.table())
    assert service.requests[0][1]["apikey"] == "key-51f0"
    assert outcome.code == 2 and "bridges.weather" in outcome.err and "is invalid" in outcome.err
    assert "key-51f0" not in outcome.out + outcome.err
    assert check(service.table(), "--no-bridges").code == 0 and len(service.requests) == 1


def test_a_key_chooses_the_commercial_hosts(tmp_path, monkeypatch):
    table = '[bridges.weather]\nprovider = "open-meteo"\nlatitude = 1\nlongitude = 2'
    section = load_site(write_site(tmp_path, table)).bridges["weather"]
    assert OpenMeteo(section).is_free_tier
    monkeypatch.setenv("CEFCTL_WEATHER_API_KEY", "key")
    assert OpenMeteo(section).url == "https://customer-api.open-meteo.com"
    assert OpenMeteo(section).archive_url == "https://customer-archive-api.open-meteo.com"


def test_present_values_are_sent_only_where_there_is_no_sensor(service, start_bridge, peer):
    peer.send("cef/telemetry/outdoor", {"time": at(0), "value": 99}, retain=True)
    start_bridge(service.table(), service.now)
    reading = peer.expect("cef/telemetry/wet_bulb")
    assert (reading["time"], reading["value"]) == (iso(PRESENT), approx(50))
    assert [json.loads(m)["value"] for m in peer.heard["cef/telemetry/outdoor"]] == [99]


def test_a_site_with_solar_gets_each_hour_s_irradiance_dated_by_its_start(
    service, start_bridge, peer
):
    start_bridge(service.table(more='[plant.solar]\ncapacity = "100 kW"'), service.now)
    hours = [NOW + HOUR * n for n in range(48)]
    items = peer.expect("cef/forecast/irradiance")[:48]
    assert [(i["time"], i["value"]) for i in items] == [(iso(t), sunshine(t)) for t in hours]
    reading = peer.expect("cef/telemetry/irradiance")
    assert (reading["time"], reading["value"]) == (iso(NOW), sunshine(NOW))


def test_a_forecast_that_the_service_has_not_renewed_is_dated_so(
    service, start_bridge, peer, trouble
):
    service.edit = lambda document: document["properties"].update(updateTime=at(-30))
    start_bridge(service.table("nws"), service.now)
    trouble("weather", "has not renewed its forecast since 2025-07-08T04:00")
    assert peer.expect("cef/forecast/outdoor")[0]["issued"] == at(-30)


def test_the_forecast_is_given_again_to_a_broker_that_lost_it(
    service, forecast_from, mosquitto, peer
):
    forecast_from("open-meteo")
    mosquitto.kill()
    peer.heard.clear()
    mosquitto.start()
    wait_for(lambda: peer.heard["cef/forecast/outdoor"], "the forecast")
    assert len(service.requests) == 1


def history(hours, minutes=60, **columns):
    times = pd.date_range(at(-hours), at(0), freq=f"{minutes}min", inclusive="left")
    return pd.DataFrame({"cooling": 1.0, **columns}, times)


def test_past_weather_is_fetched_a_year_at_a_time(service, tmp_path, monkeypatch):
    monkeypatch.setattr(past, "_SHORTEST_WAIT", 0)
    service.mishaps.append((500, "", {}))
    service.edit = lambda document: document["hourly"]["temperature_2m"].__setitem__(-1, None)
    given, notes = history(400 * 24, minutes=30, wet_bulb=3.0), []
    found = past.with_past_weather(given, write_site(tmp_path, service.table()), notes.append)
    assert [path for path, *_ in service.requests] == ["/v1/archive"] * 3
    hour = [degrees(NOW - 3 * HOUR), degrees(NOW - 2 * HOUR)]
    assert found["outdoor"].iloc[-6:-3].tolist() == [hour[0], sum(hour) / 2, hour[1]]
    assert found["outdoor"].isna().sum() == 3 and (found["wet_bulb"] == 3).all()
    assert notes == ["outdoor was fetched for 19,197 of 19,200 rows. " + past.CREDIT]


def test_past_irradiance_is_fetched_for_a_history_with_solar(service, tmp_path):
    site = write_site(tmp_path, service.table())
    assert "irradiance" not in past.with_past_weather(history(48), site, print)
    found = past.with_past_weather(history(48, minutes=30, solar=1.0), site, print)
    assert found["irradiance"].tolist() == [sunshine(t.timestamp()) for t in found.index]


def test_past_weather_that_cannot_be_had_is_an_error(service, tmp_path):
    service.mishaps.append(limit("Daily"))
    for tables, words in [
        ("", r"\[bridges.weather\]"),
        (service.table("nws"), "archive_url"),
        (service.table(), "429: Daily"),
    ]:
        with pytest.raises(InputError, match=words):
            past.with_past_weather(history(48), write_site(tmp_path, tables), print)
