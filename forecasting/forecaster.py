"""Builds the whole forecast for a plan from one load model."""

import numpy as np
import pandas as pd

from forecasting.seasonal import complete
from forecasting.series import column, step_seconds
from forecasting.types import LOADS, Array, Band, Forecast, LoadModel


class Forecaster:
    """Values that are published in `ahead` take priority, and the rest is forecast."""

    def __init__(self, loads: LoadModel) -> None:
        self.loads = loads

    def forecast(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Forecast:
        bands = dict(self.loads.predict(past, ahead))
        for load in LOADS:
            if load in ahead.columns:
                bands[load] = _replaced(bands[load], column(ahead, load))
        return Forecast(
            loads=bands,
            price=_completed(past, ahead, "price", weekly=True),
            outdoor=_completed(past, ahead, "outdoor", weekly=False),
            carbon=_completed(past, ahead, "carbon", weekly=True),
            wet_bulb=_completed(past, ahead, "wet_bulb", weekly=False),
        )


def _replaced(ours: Band, theirs: Array) -> Band:
    """Another system's forecast comes without a spread, so it is given this model's spread."""
    mean = np.where(np.isfinite(theirs), np.maximum(theirs, 0.0), ours.mean)
    shift = mean - ours.mean
    low = np.maximum(ours.low + shift, 0.0)
    return Band(mean, ours.sigma, ours.cumulative_sigma, low, ours.high + shift)


def _completed(past: pd.DataFrame, ahead: pd.DataFrame, name: str, *, weekly: bool) -> Array:
    published = column(ahead, name)
    if np.isfinite(published).all() or (name not in past.columns and name not in ahead.columns):
        return published
    return complete(column(past, name), published, step_seconds(ahead), weekly=weekly)
