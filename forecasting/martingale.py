"""The truth plus errors that shrink as the target nears. For backtests and simulation only.

This is equation 14 of the paper (see docs/engineer/forecasts.md). Each target hour owns
one standard normal draw n_j for every lead j, and its error k hours ahead is

    sigma * (n_1 / sqrt(1) + n_2 / sqrt(2) + ... + n_k / sqrt(k))

so each passing hour removes one term: the forecast is revised, not redrawn. The hour that holds
"now" has k = 1. Shorter intervals share their hour's error, which keeps the error in energy the
same at every step length.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from forecasting.bands import normal_band
from forecasting.errors import ForecastError
from forecasting.perfect import Recording
from forecasting.series import DAY, HOUR, Integers, column, row_seconds, step_seconds
from forecasting.types import LOAD_TRAITS, LOADS, Array, Band


def error_sigmas(truth: pd.DataFrame, error: float) -> dict[str, float]:
    """One-hour sigmas in kW, in proportion to each load's mean over its last year of readings."""
    if not 0 <= error < np.inf:
        raise ForecastError(f"The forecast error is {error}. Give a number that is 0 or more.")
    year = 365 * DAY // step_seconds(truth)
    sigmas = {}
    for load, traits in LOAD_TRAITS.items():
        values = column(truth, load)
        known = np.flatnonzero(np.isfinite(values))
        mean = values[known[known > known[-1] - year]].mean() if len(known) else 0.0
        sigmas[load] = error * traits.error_share * abs(float(mean))
    return sigmas


class MartingaleLoads:
    """A pure function of the seed, the target time and the time of issue."""

    def __init__(self, truth: pd.DataFrame, sigma_kw: Mapping[str, float], seed: int) -> None:
        self._recording = Recording(truth)
        self._sigmas = [float(sigma_kw.get(load, 0.0)) for load in LOADS]
        self._seed = seed
        # A ring buffer has a slot for each target hour in the horizon, with errors by lead and
        # load.
        self._errors = np.empty((0, 0, len(LOADS)))
        self._held = np.empty(0, dtype=np.int64)

    def predict(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Mapping[str, Band]:
        seconds = row_seconds(ahead)
        hours = seconds // HOUR
        leads = hours - hours[0]
        errors = self._unit_errors(hours, leads)
        variance = np.cumsum(1 / np.arange(1, leads[-1] + 2))[leads]
        spread = np.sqrt(variance)
        # Errors add in full within an hour, and independently between hours.
        earlier_in_hour = np.arange(len(leads)) - np.searchsorted(leads, leads)
        summed = np.sqrt(np.cumsum(variance * (2 * earlier_in_hour + 1)))
        summed *= step_seconds(ahead) / HOUR
        return {
            load: normal_band(truth + sigma * error, sigma * spread, sigma * summed)
            for load, truth, sigma, error in zip(
                LOADS, self._recording.at(seconds), self._sigmas, errors.T, strict=True
            )
        }

    def _unit_errors(self, hours: Integers, leads: Integers) -> Array:
        if leads[-1] >= len(self._held):
            size = int(leads[-1]) + 2
            self._errors = np.empty((size, size, len(LOADS)))
            self._held = np.full(size, np.iinfo(np.int64).min)
        slots = hours % len(self._held)
        for hour in set(hours[self._held[slots] != hours].tolist()):
            self._errors[hour % len(self._held)] = self._draw(hour)
            self._held[hour % len(self._held)] = hour
        return self._errors[slots, leads]

    def _draw(self, hour: int) -> Array:
        """The nearest lead is drawn first, so the horizon's length does not change any value."""
        generator = np.random.default_rng([self._seed % 2**64, hour % 2**32])
        draws = generator.standard_normal(self._errors.shape[1:])
        return np.cumsum(draws / np.sqrt(np.arange(1, len(draws) + 1))[:, None], axis=0)
