"""Bands for errors that are normally distributed."""

import numpy as np

from forecasting.series import HOUR, interpolated
from forecasting.types import Array, Band

Z_90 = 1.2815515655446004
_EXTERNAL_RELATIVE_ERROR = 0.1


def normal_band(mean: Array, sigma: Array, cumulative_sigma: Array) -> Band:
    """No load is negative, so neither is any part of its band."""
    mean = np.maximum(mean, 0.0)
    low = np.maximum(mean - Z_90 * sigma, 0.0)
    return Band(mean, sigma, cumulative_sigma, low, mean + Z_90 * sigma)


def zero_band(count: int) -> Band:
    return Band(*np.zeros((5, count)))


def unmeasured_band(published: Array, step: int) -> Band:
    """For a series without readings: another system's forecast, or else zero."""
    if not np.isfinite(published).any():
        return zero_band(len(published))
    mean = interpolated(published)
    sigma = _EXTERNAL_RELATIVE_ERROR * np.abs(mean)
    return normal_band(mean, sigma, np.cumsum(sigma) * step / HOUR)
