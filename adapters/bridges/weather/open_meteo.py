"""Open-Meteo's forecast and archive. Its data is under CC BY 4.0."""

from datetime import UTC, date, datetime
from typing import Any

from adapters.bridges.weather.service import Hourly, Weather, ask, celsius, finite_number
from adapters.bridges.weather.wet_bulb import saturation_kpa, wet_bulb
from adapters.bridges.web import host_of
from adapters.files.secrets import read_secret
from adapters.site.bridges.weather import WeatherSection
from controller.calendar import HOUR
from controller.errors import InputError
from controller.plant.points import POINTS

CREDIT = "Weather data by Open-Meteo.com (CC BY 4.0)."

_DRY, _WET, _HUMIDITY = "temperature_2m", "wet_bulb_temperature_2m", "relative_humidity_2m"
_VARIABLES = ",".join((_DRY, _WET, _HUMIDITY))
_IRRADIANCE = "shortwave_radiation"
# The days are counted from the last midnight in UTC, so eight always cover a week from now.
_DAYS = 8


def _instant(stamp: Any, document: Any) -> int:
    if not isinstance(stamp, str):
        return int(stamp)
    moment = datetime.fromisoformat(stamp)
    offset = 0 if moment.tzinfo else int(document.get("utc_offset_seconds", 0))
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()) - offset


def _temperatures(row: Any, units: Any, document: Any) -> dict[str, float]:
    dry, wet = (celsius(row.get(name), units.get(name, "°C")) for name in (_DRY, _WET))
    humidity = finite_number(row.get(_HUMIDITY))
    if wet is None and dry is not None and humidity is not None and 0 <= humidity <= 100:
        elevation = finite_number(document.get("elevation")) or 0.0
        wet = wet_bulb(dry, saturation_kpa(dry) * humidity / 100, elevation)
    found = {"outdoor": dry, "wet_bulb": wet}
    return {point: value for point, value in found.items() if value is not None}


def _irradiance(value: Any, unit: str) -> float | None:
    if unit not in ("W/m²", "W/m2"):
        raise ValueError(f"the irradiance's unit is {unit!r}")
    lowest, highest = POINTS["irradiance"].limits
    number = finite_number(value)
    return max(number, 0.0) if number is not None and lowest <= number <= highest else None


def _read(document: Any) -> Weather:
    columns, units = document["hourly"], document.get("hourly_units", {})
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError("its hourly lists differ in length")
    hourly: dict[str, Hourly] = {"outdoor": {}, "wet_bulb": {}}
    for place, stamp in enumerate(columns["time"]):
        row = {name: column[place] for name, column in columns.items()}
        for point, value in _temperatures(row, units, document).items():
            hourly[point][_instant(stamp, document)] = value
        # Open-Meteo gives the mean of the hour that ends at this time.
        if (sun := _irradiance(row.get(_IRRADIANCE), units.get(_IRRADIANCE, "W/m²"))) is not None:
            hourly.setdefault("irradiance", {})[_instant(stamp, document) - HOUR] = sun
    current, current_units = document.get("current") or {}, document.get("current_units", {})
    return Weather(hourly, None, _temperatures(current, current_units, document))


class OpenMeteo:
    def __init__(self, section: WeatherSection, *, irradiance: bool = False) -> None:
        self._section = section
        self._hourly = f"{_VARIABLES},{_IRRADIANCE}" if irradiance else _VARIABLES
        self._key = read_secret("CEFCTL_WEATHER_API_KEY", section.api_key_file)
        self._tier = "customer-" if self._key else ""
        self.url = section.url or f"https://{self._tier}api.open-meteo.com"

    @property
    def is_free_tier(self) -> bool:
        return host_of(self.url) == "api.open-meteo.com"

    @property
    def archive_url(self) -> str:
        """A self-hosted server also serves the archive. The public archive has its own host."""
        section = self._section
        if section.archive_url:
            return section.archive_url
        if section.provider == "nws":
            raise InputError(
                "The National Weather Service keeps no archive of its grids. To take the past from "
                'Open-Meteo, on its terms, set archive_url = "https://archive-api.open-meteo.com".'
            )
        is_public = host_of(self.url).endswith(".open-meteo.com")
        return f"https://{self._tier}archive-api.open-meteo.com" if is_public else self.url

    async def _ask(self, base: str, route: str, **query: str | float) -> Weather:
        section = self._section
        url = f"{base.removesuffix('/forecast').removesuffix('/archive').removesuffix('/v1')}/v1"
        query |= {"latitude": section.latitude, "longitude": section.longitude}
        query |= {"hourly": self._hourly, "timeformat": "unixtime"}
        return await ask(section, f"{url}/{route}", _read, query, self._key)

    async def forecast(self) -> Weather:
        return await self._ask(self.url, "forecast", current=_VARIABLES, forecast_days=_DAYS)

    async def past(self, first: date, last: date) -> Weather:
        """Both days are UTC dates, and both are included."""
        dates = {"start_date": str(first), "end_date": str(last)}
        return await self._ask(self.archive_url, "archive", **dates)
