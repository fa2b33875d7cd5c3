"""Tests whether readings that arrived after a step would have changed its plan."""

import numpy as np
import pandas as pd

from controller.advice.record import Advice
from controller.calendar import Array
from controller.plant.loads import column
from controller.plant.points import LOADS
from controller.state import Observations

# Relative thresholds. A slightly late end of an average changes a value by less than these.
_LOAD_CHANGE, _PEAK_CHANGE = 0.02, 0.002


def _tail(frame: pd.DataFrame, point: str, count: int) -> Array:
    return np.append(np.full(count, np.nan), column(frame, point))[-count:]


def _differs(before: Array, after: Array) -> bool:
    """A value that has become known differs too."""
    is_close = np.abs(after - before) <= _LOAD_CHANGE * np.abs(after)
    return bool((np.isfinite(after) & ~is_close).any())


def differ_materially(before: Observations, after: Observations, advice: Advice) -> bool:
    """Both observations are of the same interval, and `advice` was based on `before`."""
    count = max(len(after.past), 1)
    for point in (*LOADS, "grid", "grid_peak"):
        was, now = _tail(before.past, point, count), _tail(after.past, point, count)
        peak_limit = (1 + _PEAK_CHANGE) * np.fmax(was, advice.peak_to_date_kw)
        if _differs(was, now) or (point not in LOADS and (now > peak_limit).any()):
            return True
    points = after.ahead.columns
    return any(_differs(column(before.ahead, p), column(after.ahead, p)) for p in points)
