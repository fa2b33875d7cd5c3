"""The weather of a history's times, from Open-Meteo's archive."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.bridges.outcomes import BridgeError
from adapters.bridges.weather.open_meteo import CREDIT, OpenMeteo
from adapters.bridges.weather.service import Hourly
from adapters.site import load_site
from controller.calendar import HOUR, Array
from controller.errors import InputError
from controller.plant.points import TEMPERATURES
from forecasting.series import row_seconds

_DAYS_AT_ONCE = 366
_TRIES, _SHORTEST_WAIT, _LONGEST_WAIT = 3, 2.0, 90.0


def _service(site: Path | None) -> OpenMeteo:
    for section in load_site(site).bridges.values() if site else ():
        if section.kind == "weather":
            return OpenMeteo(section)
    raise InputError(
        "--weather needs a --site file with [bridges.weather], which says where the campus is."
    )


async def _download(service: OpenMeteo, start: float, end: float) -> dict[str, Hourly]:
    # The archive refuses days that are yet to come.
    first = datetime.fromtimestamp(start, UTC).date()
    last = min(datetime.fromtimestamp(end, UTC), datetime.now(UTC)).date()
    found: dict[str, Hourly] = {point: {} for point in TEMPERATURES}
    failures = 0
    while first <= last:
        until = min(first + timedelta(days=_DAYS_AT_ONCE - 1), last)
        try:
            weather = await service.past(first, until)
        except BridgeError as error:
            failures += 1
            if failures == _TRIES or error.wait > _LONGEST_WAIT:
                raise InputError(
                    f"--weather: {error} Nothing was written. Try again, or without --weather."
                ) from None
            await asyncio.sleep(max(error.wait, _SHORTEST_WAIT))
            continue
        for point, values in weather.hourly.items():
            found[point] |= values
        first, failures = until + timedelta(days=1), 0
    return found


def _at(times: Array, hourly: Hourly) -> Array:
    """On the line between the two hours around each time, and NaN if either is unknown."""
    before, after = (
        pd.Series(hourly, dtype=float)
        .reindex((HOUR * rounded(times / HOUR)).astype(int))
        .to_numpy()
        for rounded in (np.floor, np.ceil)
    )
    return np.asarray(before + (after - before) * (times % HOUR) / HOUR)


def with_past_weather(
    history: pd.DataFrame, site: Path | None, note: Callable[[str], None]
) -> pd.DataFrame:
    """Adds whichever of `outdoor` and `wet_bulb` it lacks. A sensor's own column is left alone."""
    service = _service(site)
    if not (wanted := [point for point in TEMPERATURES if point not in history]):
        note("--weather added nothing, as the files have both temperatures.")
        return history
    times = row_seconds(history).astype(float)
    hourly = asyncio.run(_download(service, times[0], times[-1] + HOUR))
    columns = {point: _at(times, hourly[point]) for point in wanted}
    known = {point: values for point, values in columns.items() if np.isfinite(values).any()}
    if not known:
        raise InputError("--weather: the archive has nothing for these times. Leave the flag out.")
    for point, values in columns.items():
        count = int(np.isfinite(values).sum())
        note(f"{point} was fetched for {count:,} of {len(values):,} rows. {CREDIT}")
    return history.assign(**known)
