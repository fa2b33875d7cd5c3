"""Temperatures that cannot be trusted, and temperature forecasts that stop short."""

import numpy as np

from forecasting.learned.clock import Days
from forecasting.series import DAY, Flags
from forecasting.types import Array, Band

_STUCK_HOURS = 6
_STUCK_DEGREES_A_DAY = 0.5
_IMPOSSIBLE_DEGREES = 70


def possible(outdoor: Array) -> Array:
    return np.where(np.abs(outdoor) < _IMPOSSIBLE_DEGREES, outdoor, np.nan)


def trusted(outdoor: Array, days: Days) -> Array:
    """A temperature that is impossible, or the same for hours, is unknown."""
    outdoor = possible(outdoor)
    still = np.abs(np.diff(outdoor, prepend=np.nan)) * days.per_day < _STUCK_DEGREES_A_DAY
    run = np.cumsum(~still)
    moving = np.bincount(run)[run] <= days.rows(_STUCK_HOURS)
    return np.where(moving, outdoor, np.nan)


def handed_over(informed: Band, blind: Band, covered: Flags, step: int) -> Band:
    """Where the temperature forecast stops, what it told us fades over a day or two."""
    rows = np.arange(len(covered))
    last = np.maximum.accumulate(np.where(covered, rows, -1))
    fading = np.where(last < 0, 0.0, np.exp(-(rows - last) * step / DAY))
    ratio = (informed.mean + blind.sigma) / (blind.mean + blind.sigma)
    carried = (blind.mean + blind.sigma) * (1 + (ratio[last] - 1) * fading) - blind.sigma
    mean = np.where(covered, informed.mean, np.maximum(carried, 0.0))
    trust = fading**4

    def mixed(ours: Array, theirs: Array) -> Array:
        return np.asarray(trust * ours + (1 - trust) * theirs)

    sigma = mixed(informed.sigma, blind.sigma)
    gains = [np.diff(band.cumulative_sigma, prepend=0.0) for band in (informed, blind)]
    low = mean + mixed(informed.low - informed.mean, blind.low - blind.mean)
    high = mean + mixed(informed.high - informed.mean, blind.high - blind.mean)
    return Band(mean, sigma, np.cumsum(mixed(*gains)), np.maximum(low, 0.0), high)
