"""Builds the whole forecast for a plan from one load model."""

import numpy as np
import pandas as pd

from forecasting.prices import expected_price
from forecasting.seasonal import completed
from forecasting.series import column
from forecasting.types import BANDS, Array, Band, Forecast, LoadModel


class Forecaster:
    """Values that are published in `ahead` take priority, and the rest is forecast."""

    def __init__(self, loads: LoadModel) -> None:
        self.loads = loads

    def forecast(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Forecast:
        bands = dict(self.loads.predict(past, ahead))
        for load in BANDS:
            if load in ahead.columns:
                bands[load] = _replaced(bands[load], column(ahead, load))
        return Forecast(
            loads=bands,
            price=expected_price(past, ahead),
            outdoor=completed(past, ahead, "outdoor", weekly=False),
            carbon=completed(past, ahead, "carbon", weekly=True),
            wet_bulb=completed(past, ahead, "wet_bulb", weekly=False),
        )


def _replaced(ours: Band, theirs: Array) -> Band:
    """Another system's forecast comes without a spread, so it is given this model's spread."""
    mean = np.where(np.isfinite(theirs), np.maximum(theirs, 0.0), ours.mean)
    shift = mean - ours.mean
    low = np.maximum(ours.low + shift, 0.0)
    return Band(mean, ours.sigma, ours.cumulative_sigma, low, ours.high + shift)
