"""The truth plus errors that shrink as the target nears. For backtests and simulation only.

This is equation 14 of the paper (see docs/engineer/forecasts.md). Each target hour owns
one standard normal draw n_j for every lead j, and its error k hours ahead is

    sigma * (n_1 / sqrt(1) + n_2 / sqrt(2) + ... + n_k / sqrt(k))

so each passing hour removes one term: the forecast is revised, not redrawn. The hour that holds
"now" has k = 1. Shorter intervals share their hour's error, which keeps the error in energy the
same at every step length. Solar errors are in proportion to the array's best output at that time of
day in the days around the target, so they are zero at night.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from forecasting.bands import normal_band, zero_band
from forecasting.errors import ForecastError
from forecasting.perfect import Recording
from forecasting.series import DAY, HOUR, Integers, column, row_seconds, step_seconds
from forecasting.types import BANDS, LOAD_TRAITS, Array, Band

_ERROR_SHARES = {load: traits.error_share for load, traits in LOAD_TRAITS.items()} | {"solar": 0.3}
_PAPER_LOADS = 3
"""The first of `BANDS` share a random stream, and the others have a second one."""
_NEARBY_DAYS = np.arange(-3, 4)


def error_sigmas(truth: pd.DataFrame, error: float) -> dict[str, float]:
    """One-hour sigmas in kW, in proportion to each load's mean over its last year of readings."""
    if not 0 <= error < np.inf:
        raise ForecastError(f"The forecast error is {error}. Give a number that is 0 or more.")
    year = 365 * DAY // step_seconds(truth)
    sigmas = {}
    for load, share in _ERROR_SHARES.items():
        values = column(truth, load)
        known = np.flatnonzero(np.isfinite(values))
        mean = values[known[known > known[-1] - year]].mean() if len(known) else 0.0
        sigmas[load] = error * share * abs(float(mean))
    return sigmas


class MartingaleLoads:
    """A pure function of the seed, the target time and the time of issue."""

    def __init__(self, truth: pd.DataFrame, sigma_kw: Mapping[str, float], seed: int) -> None:
        self._recording = Recording(truth)
        self._sigmas = [float(sigma_kw.get(load, 0.0)) for load in BANDS]
        self._mean_solar = float(self._recording.at(row_seconds(truth))[-1].mean())
        self._seed = seed
        # A ring buffer has a slot for each target hour in the horizon, with errors by lead and
        # load.
        self._errors = np.empty((0, 0, len(BANDS)))
        self._held = np.empty(0, dtype=np.int64)

    def predict(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Mapping[str, Band]:
        seconds = row_seconds(ahead)
        hours = seconds // HOUR
        leads = hours - hours[0]
        errors = self._unit_errors(hours, leads)
        variance = np.cumsum(1 / np.arange(1, leads[-1] + 2))[leads]
        # Errors add in full within an hour, and independently between hours.
        earlier_in_hour = np.arange(len(leads)) - np.searchsorted(leads, leads)
        spread, step_hours = np.sqrt(variance), step_seconds(ahead) / HOUR
        summed = np.sqrt(np.cumsum(variance * (2 * earlier_in_hour + 1))) * step_hours
        *loads, solar = zip(self._recording.at(seconds), self._sigmas, errors.T, strict=True)
        bands = [
            normal_band(truth + sigma * error, sigma * spread, sigma * summed)
            for truth, sigma, error in loads
        ]
        if not self._mean_solar:
            return dict(zip(BANDS, [*bands, zero_band(len(ahead))], strict=True))
        truth, sigma, error = solar
        nearby = self._recording.at((seconds + DAY * _NEARBY_DAYS[:, None]).ravel())[-1]
        best = nearby.reshape(-1, len(seconds)).max(axis=0)
        scale = sigma * best / self._mean_solar
        before = np.cumsum(scale) - scale
        in_hour = before - before[np.searchsorted(leads, leads)]
        summed = np.sqrt(np.cumsum(variance * scale * (2 * np.maximum(in_hour, 0.0) + scale)))
        mean = np.minimum(truth + scale * error, best)
        bands.append(normal_band(mean, scale * spread, summed * step_hours))
        return dict(zip(BANDS, bands, strict=True))

    def _unit_errors(self, hours: Integers, leads: Integers) -> Array:
        if leads[-1] >= len(self._held):
            size = int(leads[-1]) + 2
            self._errors = np.empty((size, size, len(BANDS)))
            self._held = np.full(size, np.iinfo(np.int64).min)
        slots = hours % len(self._held)
        for hour in set(hours[self._held[slots] != hours].tolist()):
            self._errors[hour % len(self._held)] = self._draw(hour)
            self._held[hour % len(self._held)] = hour
        return self._errors[slots, leads]

    def _draw(self, hour: int) -> Array:
        """The nearest lead is drawn first, so the horizon's length does not change any value."""
        key, draws = [self._seed % 2**64, hour % 2**32], np.zeros(self._errors.shape[1:])
        first, others = draws[:, :_PAPER_LOADS], draws[:, _PAPER_LOADS:]
        first[:] = np.random.default_rng(key).standard_normal(first.shape)
        if any(self._sigmas[_PAPER_LOADS:]):
            others[:] = np.random.default_rng([*key, 2]).standard_normal(others.shape)
        return np.cumsum(draws / np.sqrt(np.arange(1, len(draws) + 1))[:, None], axis=0)
