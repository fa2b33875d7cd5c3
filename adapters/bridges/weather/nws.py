"""The US National Weather Service's forecast grids."""

from datetime import timedelta
from typing import Any

from pydantic import TypeAdapter

from adapters.bridges.weather.service import Hourly, Weather, ask, celsius, finite_number
from adapters.bridges.weather.wet_bulb import saturation_kpa, wet_bulb
from adapters.mqtt.telemetry.payload import field_of, instant
from adapters.site.bridges.weather import WeatherSection
from controller.calendar import DAY, HOUR

_DURATION = TypeAdapter(timedelta)
_LONGEST_INTERVAL = 16 * DAY


def _by_hour(layer: Any) -> dict[int, Any]:
    """Equal hours come merged, as in 2019-07-04T18:00:00+00:00/PT3H."""
    values = {}
    for item in layer.get("values") or ():
        first, _, rest = item["validTime"].partition("/")
        start = int(instant(first, "validTime"))
        if rest.startswith("P"):
            end = start + int(_DURATION.validate_python(rest).total_seconds())
        else:
            end = int(instant(rest, "validTime"))
        for hour in range(start - start % HOUR, min(end, start + _LONGEST_INTERVAL), HOUR):
            values[hour] = item["value"]
    return values


def _temperatures(layer: Any) -> Hourly:
    unit = layer.get("uom", "degC")
    found = {hour: celsius(value, unit) for hour, value in _by_hour(layer).items()}
    return {hour: value for hour, value in found.items() if value is not None}


def _read_grid(document: Any) -> Weather:
    """The grid's wetBulbGlobeTemperature measures heat stress, and is not the wet bulb."""
    grid = document["properties"]
    dry, dew = _temperatures(grid["temperature"]), _temperatures(grid.get("dewpoint") or {})
    humidities = _by_hour(grid.get("relativeHumidity") or {})
    elevation = finite_number(field_of(grid, "elevation.value")) or 0.0
    wet = {}
    for hour, degrees in dry.items():
        if hour in dew:
            wet[hour] = wet_bulb(degrees, saturation_kpa(dew[hour]), elevation)
        elif (humidity := finite_number(humidities.get(hour))) is not None and 0 <= humidity <= 100:
            wet[hour] = wet_bulb(degrees, saturation_kpa(degrees) * humidity / 100, elevation)
    issued = instant(grid["updateTime"], "updateTime") if grid.get("updateTime") else None
    return Weather({"outdoor": dry, "wet_bulb": wet}, issued)


def _read_point(document: Any) -> str:
    """Only the link's path is kept, so that we contact only the configured host."""
    _, found, cell = str(document["properties"]["forecastGridData"]).partition("/gridpoints/")
    if not found:
        raise ValueError("it has no forecast grid for this latitude and longitude")
    return f"/gridpoints/{cell}"


class NationalWeatherService:
    def __init__(self, section: WeatherSection) -> None:
        self._section = section
        self.url = section.url or "https://api.weather.gov"

    async def forecast(self) -> Weather:
        """The cell is looked up each time, as offices redraw their grids."""
        section = self._section
        # The service redirects a point that has over four decimals or trailing zeros.
        place = (section.latitude, section.longitude)
        point = ",".join(f"{degrees:.4f}".rstrip("0").rstrip(".") for degrees in place)
        path = await ask(section, f"{self.url}/points/{point}", _read_point)
        return await ask(section, self.url + path, _read_grid)
