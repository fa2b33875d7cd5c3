"""Whether what arrived after a step would have changed its plan."""

import numpy as np
import pandas as pd

from controller.advice.record import Advice
from controller.calendar import Array
from controller.plant.loads import column
from controller.state import Observations
from forecasting.types import LOADS

# Shares of a value. The tail of an average that comes a little late moves it less.
_LOAD_CHANGE, _PEAK_CHANGE = 0.02, 0.002


def _tail(frame: pd.DataFrame, point: str, count: int) -> Array:
    return np.append(np.full(count, np.nan), column(frame, point))[-count:]


def _differs(before: Array, after: Array) -> bool:
    """A value that has become known differs too."""
    is_close = np.abs(after - before) <= _LOAD_CHANGE * np.abs(after)
    return bool((np.isfinite(after) & ~is_close).any())


def changes_the_picture(before: Observations, after: Observations, advice: Advice) -> bool:
    """Both are of one interval, and `advice` rests on the first."""
    count = max(len(after.past), 1)
    for point in (*LOADS, "grid", "grid_peak"):
        was, now = _tail(before.past, point, count), _tail(after.past, point, count)
        is_peak = (
            point not in LOADS
            and (now > (1 + _PEAK_CHANGE) * np.fmax(was, advice.peak_to_date_kw)).any()
        )
        if is_peak or _differs(was, now):
            return True
    return any(
        _differs(column(before.ahead, p), column(after.ahead, p)) for p in after.ahead.columns
    )
