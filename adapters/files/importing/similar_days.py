"""Long gaps filled from the same clock time on nearby days of the same kind."""

from datetime import tzinfo

import numpy as np

from adapters.files.tables.stamps import Seconds
from adapters.files.tables.table import utc_index
from controller.calendar import DAY, HOUR, Array
from controller.plant.validity import runs

LONGEST_GAP_DAYS = 14
_NEAREST_FIRST = np.array([sign * days for days in range(1, 29) for sign in (-1, 1)])
_DAYS_AVERAGED = 4
_FADE = 6 * HOUR


def _is_weekend(wall: Seconds) -> np.ndarray:
    return np.asarray((wall // DAY + 3) % 7 >= 5)  # 1970 began on a Thursday.


def _estimates(wanted: Seconds, wall: Seconds, values: Array) -> Array:
    """`wall` must be sorted. If no day of the same kind has data, any day is used."""
    times = wanted[:, None] + DAY * _NEAREST_FIRST
    found = np.minimum(np.searchsorted(wall, times), len(wall) - 1)
    known = (wall[found] == times) & np.isfinite(values[found])
    alike = known & (_is_weekend(times) == _is_weekend(wanted)[:, None])
    usable = np.where(alike.any(axis=1, keepdims=True), alike, known)
    used = usable & (np.cumsum(usable, axis=1) <= _DAYS_AVERAGED)
    totals, counts = np.where(used, values[found], 0.0).sum(axis=1), used.sum(axis=1)
    return np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)


def fill_from_similar_days(starts: Seconds, values: Array, zone: tzinfo) -> Array:
    """Each fill is adjusted to meet the values on both sides. Gaps at either end stay empty."""
    local = utc_index(starts).tz_convert(zone).tz_localize(None)
    wall = local.as_unit("s").to_numpy().astype(np.int64)
    order = np.argsort(wall, kind="stable")
    by_clock, filled = (wall[order], values[order]), values.copy()
    for first, after in zip(*runs(np.isnan(values)), strict=True):
        is_inside = first > 0 and after < len(values)
        if not is_inside or starts[after] - starts[first] > LONGEST_GAP_DAYS * DAY:
            continue
        shape = _estimates(wall[first - 1 : after + 1], *by_clock)
        misses = np.nan_to_num(values[[first - 1, after]] - shape[[0, -1]])
        left, right = starts[first - 1], starts[after]
        distances = np.abs(starts[first:after, None] - np.array([left, right]))
        pull = np.maximum(0.0, 1 - distances / min(_FADE, right - left))
        filled[first:after] = shape[1:-1] + pull @ misses
    return np.clip(filled, np.nanmin(values), np.nanmax(values))
