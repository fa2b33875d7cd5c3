"""One load's model: a ridge regression for each group of leads, and the spread of its errors."""

from dataclasses import dataclass

import numpy as np

from forecasting.learned.air import Air
from forecasting.learned.clock import Days
from forecasting.learned.features import Features, Rows
from forecasting.learned.ridge import FOLDS
from forecasting.learned.scales import Scales, Weather
from forecasting.learned.spread import Spreads
from forecasting.series import Integers
from forecasting.types import Array, Band

_WEATHER_ERROR_HOURS = 36.0
"""How long the error of a temperature forecast lasts."""
_RESPONSE_DEGREES = 0.9
"""The load's response to the weather is fitted on the weeks that test it, which hides an error as
large as that of so many degrees."""


@dataclass(frozen=True)
class LoadFit:
    scales: Scales
    weather: Weather
    edges: Integers
    """In steps: the first lead of each group of leads but the first group."""
    coefficients: Array
    """By fold left out (the last leaves none out), feature, group and wave."""
    spreads: Spreads
    persistence: Array
    """By lead: the sigma of the summed error, as a share of the sum of the sigmas."""
    days_seen: float
    is_humid: bool

    def predict(
        self, load: Array, air: Air, issue: int, targets: Integers, doubt: Array | float = 0.0
    ) -> Band:
        """`doubt` is the sigma, in degrees, of each temperature ahead."""
        days, leads, scales = air.days, targets - issue, self.scales
        rows = Features(load, air, scales, self.weather).rows(np.full(len(leads), issue), targets)
        mean, sigma, low, high = self.evaluate(rows, leads, days, FOLDS)
        hours = (leads + 1) * 24 / days.per_day
        # No history shows the error of a season not yet seen.
        unseen = max(1 - self.days_seen / 365, 0.0)
        sigma *= 1 + unseen * (0.12 + 0.35 * np.sqrt(np.minimum(hours / 168, 1.0)))
        share = self.persistence[np.minimum(leads, len(self.persistence) - 1)]
        summed = share * np.cumsum(sigma)
        if self.weather is Weather.FORECAST:
            # Nor that of the temperatures ahead, since the fit was given those that came true.
            per_degree = scales.response_departure / scales.outdoor_departure
            spans = hours / _WEATHER_ERROR_HOURS
            degrees = np.sqrt(doubt**2 - _RESPONSE_DEGREES**2 * np.expm1(-3 * spans))
            added = (mean + scales.size) * per_degree * degrees * (1 + unseen / 4)
            lasting = np.sqrt(2 * (spans + np.expm1(-spans))) / spans
            sigma, summed = np.hypot(sigma, added), np.hypot(summed, lasting * np.cumsum(added))
        summed = np.maximum(np.maximum.accumulate(summed), sigma[0])
        lowest = np.maximum(mean + low * sigma, 0.0)
        return Band(mean, sigma, summed * 24 / days.per_day, lowest, mean + high * sigma)

    def evaluate(self, rows: Rows, leads: Integers, days: Days, fold: int) -> Array:
        """The mean, the sigma, and the two quantiles in sigmas."""
        group = np.searchsorted(self.edges, leads, side="right")
        coefficients = self.coefficients[fold]
        by_group = rows.features @ coefficients.reshape(len(coefficients), -1)
        by_wave = by_group.reshape(-1, *coefficients.shape[1:])[np.arange(len(leads)), group]
        logs = forecast_logs(rows.guess, np.einsum("ij,ij->i", by_wave, rows.waves), self.scales)
        multiple, low, high = self.spreads.at(group, error_causes(rows, logs))
        sigma = multiple * guessed_sigma(logs, leads, days, self.scales)
        return np.array([self.scales.to_kw(logs), sigma, low, high])


def forecast_logs(guess: Array, change: Array, scales: Scales) -> Array:
    return np.maximum(guess + change * scales.departure, 0.0)


def error_causes(rows: Rows, logs: Array) -> Array:
    return np.column_stack([rows.unrest, 3 * logs])


def guessed_sigma(logs: Array, leads: Integers, days: Days, scales: Scales) -> Array:
    """In kW, before any error is measured: it grows over a day to the typical departure."""
    growth = np.sqrt(1 - np.exp(-(leads + 1) / days.rows(12)))
    return np.asarray(scales.size * np.exp(logs) * scales.departure * growth)
