"""Forecasts that read the future from a recording. For backtests and simulation only."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from forecasting.bands import normal_band
from forecasting.errors import ForecastError
from forecasting.series import (
    DAY,
    HOUR,
    Integers,
    bridged,
    column,
    first_second,
    repeated_daily,
    row_seconds,
    step_seconds,
)
from forecasting.types import BANDS, Array, Band

_LONGEST_BRIDGE = 3 * HOUR


class Recording:
    """The true loads at any time. Long gaps repeat the day before; the last week repeats for ever
    after the end, and the first before the start."""

    def __init__(self, truth: pd.DataFrame) -> None:
        if truth.empty:
            raise ForecastError("A simulated forecast needs a history that covers the future.")
        self._start = first_second(truth)
        self._step = step_seconds(truth)
        self._loads = np.array([self._whole(truth, load) for load in BANDS])
        per_day = DAY // self._step
        self._period = min(7, len(truth) // per_day) * per_day or len(truth)

    def _whole(self, truth: pd.DataFrame, load: str) -> Array:
        values = column(truth, load)
        if np.isfinite(values).any():
            return repeated_daily(bridged(values, _LONGEST_BRIDGE // self._step), DAY // self._step)
        # Either the site has no such load, or it is one that few sites have and has no meter yet.
        if load not in truth.columns or load in ("steam", "solar"):
            return np.zeros(len(truth))
        raise ForecastError(f"The history holds no {load} load to simulate a forecast from.")

    def at(self, seconds: Integers) -> Array:
        """One row for each of `BANDS`."""
        rows = (seconds - self._start) // self._step
        count = self._loads.shape[1]
        rows = np.where(rows < 0, rows % self._period, rows)
        rows = np.where(rows >= count, count - self._period + (rows - count) % self._period, rows)
        return self._loads[:, rows]


class PerfectLoads:
    def __init__(self, truth: pd.DataFrame) -> None:
        self._recording = Recording(truth)

    def predict(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Mapping[str, Band]:
        loads = self._recording.at(row_seconds(ahead))
        return {
            load: normal_band(values, np.zeros(len(ahead)), np.zeros(len(ahead)))
            for load, values in zip(BANDS, loads, strict=True)
        }
