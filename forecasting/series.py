"""Frames as plain arrays, because pandas is too slow for a control step."""

import numpy as np
import numpy.typing as npt
import pandas as pd

from forecasting.errors import ForecastError
from forecasting.types import Array

Integers = npt.NDArray[np.int64]
Flags = npt.NDArray[np.bool_]

HOUR = 3600
DAY = 24 * HOUR
WEEK = 7 * DAY


def first_second(frame: pd.DataFrame) -> int:
    """The first row's time, in seconds since 1970."""
    return int(frame.index[0].timestamp())


def step_seconds(frame: pd.DataFrame) -> int:
    frequency = getattr(frame.index, "freq", None)
    if frequency is not None:
        return int(frequency.nanos) // 10**9
    if len(frame) < 2:
        raise ForecastError("One row does not show the step length. Give its index a frequency.")
    return int(frame.index[1].timestamp()) - first_second(frame)


def row_seconds(frame: pd.DataFrame) -> Integers:
    return first_second(frame) + step_seconds(frame) * np.arange(len(frame), dtype=np.int64)


def column(frame: pd.DataFrame, name: str) -> Array:
    """Returns a view that must not be written to, or all NaN if the column is absent."""
    if name not in frame.columns:
        return np.full(len(frame), np.nan)
    return frame.to_numpy(dtype=np.float64)[:, frame.columns.get_loc(name)]


def interpolated(values: Array) -> Array:
    """Interpolates gaps linearly and holds the end values. At least one value must be known."""
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def bridged(values: Array, longest: int) -> Array:
    """Interpolates inner gaps of at most `longest` rows linearly. Other gaps stay NaN."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) in (0, len(values)):
        return values.copy()
    following = np.searchsorted(known, np.arange(len(values)))
    gap = np.diff(known, prepend=-np.inf, append=np.inf)[following] - 1
    return np.where(np.isfinite(values) | (gap <= longest), interpolated(values), np.nan)


def repeated_daily(values: Array, per_day: int) -> Array:
    """Gaps take the latest earlier day's value at that time, or else the first later day's."""
    days = np.append(values, np.full(-len(values) % per_day, np.nan)).reshape(-1, per_day)
    known = np.isfinite(days)
    source = np.where(known, np.arange(len(days))[:, None], known.argmax(axis=0))
    filled = np.take_along_axis(days, np.maximum.accumulate(source, axis=0), axis=0)
    return interpolated(filled.ravel()[: len(values)])
