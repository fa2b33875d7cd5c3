"""Publishes the weather forecast, and the current weather for a site that has no sensor."""

import asyncio
import time
from dataclasses import replace

from adapters.bridges.outcomes import BridgeError, ConnectionTest
from adapters.bridges.port import BridgeLink
from adapters.bridges.samples import forecast, sample, telemetry_source, time_text
from adapters.bridges.weather.nws import NationalWeatherService
from adapters.bridges.weather.open_meteo import CREDIT, OpenMeteo
from adapters.bridges.weather.service import Weather
from adapters.bridges.web import host_of
from adapters.mqtt import Message
from adapters.site import SiteConfig
from adapters.site.bridges.weather import WeatherSection
from controller.calendar import DAY, HOUR
from controller.plant.points import TEMPERATURES

_MAX_LEAD = 16 * DAY
_MIN_HOURS = 72
# Marks our own telemetry, so that it is not taken for a sensor's.
_SOURCE = "weather service"
_RETAINED_SECONDS = 0.5


def _has_own_sensor(config: SiteConfig, point: str) -> bool:
    devices = (d for b in config.bridges.values() if b.kind == "bacnet" for d in b.devices)
    form = config.telemetry.of(point).model_dump(exclude_defaults=True)
    is_mapped = bool(form.keys() - {"min", "max", "period"})
    return is_mapped or any(read.point == point for device in devices for read in device.read)


class WeatherBridge:
    def __init__(self, config: SiteConfig, section: WeatherSection) -> None:
        self._config, self._section = config, section
        is_nws = section.provider == "nws"
        # The National Weather Service's grids have no irradiance.
        irradiance = config.site.plant.solar is not None and not is_nws
        self._service = (
            NationalWeatherService(section) if is_nws else OpenMeteo(section, irradiance=irradiance)
        )
        self._points = (*TEMPERATURES, *["irradiance"] * irradiance)
        self._host = host_of(self._service.url)
        self._credit = "Data by the National Weather Service." if is_nws else CREDIT
        unsensed = (p for p in self._points if not _has_own_sensor(config, p))
        self._present = {p: telemetry_source(config, p) for p in unsensed if section.present_values}
        self._sensor_topics: set[str] = set()

    async def _fetch(self, now: float) -> Weather:
        weather, first = await self._service.forecast(), int(now // HOUR * HOUR)
        hourly = {
            point: {at: value for at, value in values.items() if first <= at < first + _MAX_LEAD}
            for point, values in weather.hourly.items()
        }
        if not hourly["outdoor"]:
            remedy = "If that lasts, check this machine's clock or change the provider."
            raise BridgeError(f"{self._host} has no temperature for the hours to come. {remedy}")
        this_hour = {point: values[first] for point, values in hourly.items() if first in values}
        return replace(weather, hourly=hourly, present=this_hour | dict(weather.present))

    def _is_stale(self, weather: Weather, now: float) -> bool:
        return now - (weather.issued or now) > self._config.daemon.max_weather_age

    def _warnings(self, weather: Weather, now: float) -> list[str]:
        host, warnings = self._host, []
        if weather.issued and self._is_stale(weather, now):
            when = self._config.site.time_text(weather.issued)
            warnings.append(f"{host} has not renewed its forecast since {when}.")
        if (hours := len(weather.hourly["outdoor"])) < _MIN_HOURS:
            warnings.append(f"{host} gives the temperature for only {hours} hours.")
        uses_wet_bulb = "wet_bulb" in self._config.site.plant.weather_points
        if uses_wet_bulb and not weather.hourly["wet_bulb"]:
            warnings.append(f"{host} gives no wet bulb, which the machines' curves need.")
        if "irradiance" in self._points and not weather.hourly.get("irradiance"):
            warnings.append(f"{host} gives no irradiance, so the solar forecast is less accurate.")
        return warnings

    def _summary(self, weather: Weather) -> str:
        return f"{self._host} forecasts {len(weather.hourly['outdoor'])} hours. {self._credit}"

    async def connection_test(self) -> ConnectionTest:
        weather = await self._fetch(time.time())
        passed = [self._summary(weather)]
        if "outdoor" in weather.present:
            degrees = self._config.site.units.outdoor.text(weather.present["outdoor"])
            passed.append(f"It is {degrees} now. If not, check latitude and longitude.")
        if isinstance(self._service, OpenMeteo) and self._service.is_free_tier:
            passed.append("This host is for non-commercial use. Any other needs api_key_file.")
        return ConnectionTest(passed, self._warnings(weather, time.time()))

    async def run(self, port: BridgeLink) -> None:
        def note_sensor(message: Message) -> None:
            """A sensor is remembered permanently, since replacing a dead one would hide it."""
            if _SOURCE.encode() not in message.payload:
                self._sensor_topics.add(message.topic)

        port.on_message = note_sensor
        for message in port.latest.values():
            note_sensor(message)
        while True:
            due = time.monotonic() + self._section.period
            weather = await self._fetch(port.now())
            issued = time_text(min(weather.issued or port.now(), port.now()))
            for point, values in weather.hourly.items():
                if items := forecast(self._config, point, values):
                    dated = [item | {"issued": issued} for item in items]
                    port.retain(port.topics.forecast(point), dated)
            port.report("the forecast", self._warnings(weather, port.now()))
            port.working(self._summary(weather))
            while not port.link.is_ready and time.monotonic() < due:
                await asyncio.sleep(0.1)
            await asyncio.sleep(_RETAINED_SECONDS)
            if not self._is_stale(weather, port.now()):
                self._send_present(port, weather)
            await asyncio.sleep(due - time.monotonic())

    def _send_present(self, port: BridgeLink, weather: Weather) -> None:
        for point, source in self._present.items():
            topic = port.topics.telemetry(point)
            if point in weather.present and topic not in self._sensor_topics:
                # The irradiance is this hour's mean, which would lag the sun if it were dated now.
                at = min(weather.hourly[point]) if point == "irradiance" else port.now()
                reading = sample(source, at, weather.present[point])
                port.publish(topic, reading | {"source": _SOURCE})
