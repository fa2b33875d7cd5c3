"""Fetches past weather for a history file from Open-Meteo's archive."""

import asyncio
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.bridges.outcomes import BridgeError
from adapters.bridges.weather.open_meteo import CREDIT, OpenMeteo
from adapters.bridges.weather.service import Hourly
from adapters.files.tables.options import Note
from adapters.site import load_site
from controller.calendar import HOUR, Array
from controller.errors import InputError
from controller.plant.points import TEMPERATURES
from forecasting.series import row_seconds

_DAYS_AT_ONCE = 366
_TRIES, _SHORTEST_WAIT, _LONGEST_WAIT = 3, 2.0, 90.0


def _service(site: Path | None, *, irradiance: bool) -> OpenMeteo:
    for section in load_site(site).bridges.values() if site else ():
        if section.kind == "weather":
            return OpenMeteo(section, irradiance=irradiance)
    raise InputError("--weather needs a --site file with [bridges.weather], to locate the campus.")


async def _download(service: OpenMeteo, start: float, end: float) -> dict[str, Hourly]:
    # The archive refuses days that are yet to come.
    first = datetime.fromtimestamp(start, UTC).date()
    last = min(datetime.fromtimestamp(end, UTC), datetime.now(UTC)).date()
    found: dict[str, Hourly] = {point: {} for point in (*TEMPERATURES, "irradiance")}
    failures = 0
    while first <= last:
        until = min(first + timedelta(days=_DAYS_AT_ONCE - 1), last)
        try:
            weather = await service.past(first, until)
        except BridgeError as error:
            failures += 1
            if failures == _TRIES or error.wait > _LONGEST_WAIT:
                remedy = "Nothing was written. Try again, or without --weather."
                raise InputError(f"--weather: {error} {remedy}") from None
            await asyncio.sleep(max(error.wait, _SHORTEST_WAIT))
            continue
        for point, values in weather.hourly.items():
            found[point] |= values
        first, failures = until + timedelta(days=1), 0
    return found


def _interpolated(times: Array, hourly: Hourly) -> Array:
    """Interpolates linearly between hours. The result is NaN if either hour is unknown."""
    series, hours = pd.Series(hourly, dtype=float), times / HOUR
    before = series.reindex(HOUR * np.floor(hours).astype(int)).to_numpy()
    after = series.reindex(HOUR * np.ceil(hours).astype(int)).to_numpy()
    return np.asarray(before + (after - before) * (times % HOUR) / HOUR)


def with_past_weather(history: pd.DataFrame, site: Path | None, note: Note) -> pd.DataFrame:
    """Adds `outdoor` and `wet_bulb` if the history lacks them, and `irradiance` too if it has
    `solar`. Existing columns are kept."""
    points = (*TEMPERATURES, *["irradiance"] * ("solar" in history))
    wanted = [point for point in points if point not in history]
    service = _service(site, irradiance="irradiance" in wanted)
    if not wanted:
        note("--weather added nothing, as the files have both temperatures.")
        return history
    times = row_seconds(history).astype(float)
    hourly = asyncio.run(_download(service, times[0], times[-1] + HOUR))
    columns = {point: _interpolated(times, hourly[point]) for point in wanted}
    if "irradiance" in wanted:  # an hour's mean holds for the whole hour
        columns["irradiance"] = _interpolated(times // HOUR * HOUR, hourly["irradiance"])
    known = {point: values for point, values in columns.items() if np.isfinite(values).any()}
    if not known:
        raise InputError("--weather: the archive has nothing for these times. Leave the flag out.")
    for point, values in columns.items():
        count = int(np.isfinite(values).sum())
        note(f"{point} was fetched for {count:,} of {len(values):,} rows. {CREDIT}")
    return history.assign(**known)
