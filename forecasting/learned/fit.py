"""One load's model: a ridge regression for each group of leads, and the spread of its errors."""

from dataclasses import dataclass

import numpy as np

from forecasting.learned.air import Air
from forecasting.learned.clock import Days
from forecasting.learned.error_model import ErrorModels
from forecasting.learned.features import FeatureRows, Features
from forecasting.learned.ridge import FOLDS
from forecasting.learned.scales import Scales, Weather
from forecasting.series import Integers
from forecasting.types import Array, Band

_WEATHER_ERROR_HOURS = 36.0
"""How long the error of a temperature forecast lasts."""
_RESPONSE_DEGREES = 0.9
"""The weather response is fitted on the same weeks that validate it. The error that this hides
equals a temperature error of this many degrees."""


@dataclass(frozen=True)
class LoadFit:
    scales: Scales
    weather: Weather
    edges: Integers
    """The lead, in steps, at which each group after the first begins."""
    coefficients: Array
    """Indexed by held-out fold (the last holds none out), feature, lead group and harmonic."""
    error_models: ErrorModels
    persistence: Array
    """By lead: the sigma of the summed error, as a share of the sum of the sigmas."""
    days_seen: float
    is_humid: bool

    def predict(
        self, load: Array, air: Air, issue: int, targets: Integers, outdoor_sigma: Array | float
    ) -> Band:
        """`outdoor_sigma` is the standard deviation, in degrees, of each forecast temperature."""
        days, leads, scales = air.days, targets - issue, self.scales
        rows = Features(load, air, scales, self.weather).rows(np.full(len(leads), issue), targets)
        mean, sigma, low, high = self.evaluate(rows, leads, days, FOLDS)
        hours = (leads + 1) * 24 / days.per_day
        # Widen the band in the first year, since the history lacks some seasons.
        unseen = max(1 - self.days_seen / 365, 0.0)
        sigma *= 1 + unseen * (0.12 + 0.35 * np.sqrt(np.minimum(hours / 168, 1.0)))
        share = self.persistence[np.minimum(leads, len(self.persistence) - 1)]
        summed = share * np.cumsum(sigma)
        if self.weather is Weather.FORECAST:
            # Add the weather forecast's error, since the model was fitted on measured temperatures.
            per_degree = scales.response_departure / scales.outdoor_departure
            spans = hours / _WEATHER_ERROR_HOURS
            degrees = np.sqrt(outdoor_sigma**2 - _RESPONSE_DEGREES**2 * np.expm1(-3 * spans))
            added = (mean + scales.size) * per_degree * degrees * (1 + unseen / 4)
            lasting = np.sqrt(2 * (spans + np.expm1(-spans))) / spans
            sigma, summed = np.hypot(sigma, added), np.hypot(summed, lasting * np.cumsum(added))
        summed = np.maximum(np.maximum.accumulate(summed), sigma[0])
        lowest = np.maximum(mean + low * sigma, 0.0)
        return Band(mean, sigma, summed * 24 / days.per_day, lowest, mean + high * sigma)

    def evaluate(self, rows: FeatureRows, leads: Integers, days: Days, fold: int) -> Array:
        """The mean, the sigma, and the two quantiles in sigmas."""
        group = np.searchsorted(self.edges, leads, side="right")
        coefficients = self.coefficients[fold]
        by_group = rows.features @ coefficients.reshape(len(coefficients), -1)
        weights = by_group.reshape(-1, *coefficients.shape[1:])[np.arange(len(leads)), group]
        change = np.einsum("ij,ij->i", weights, rows.harmonics)
        logs = forecast_logs(rows.baseline, change, self.scales)
        multiple, low, high = self.error_models.at(group, error_inputs(rows, logs))
        sigma = multiple * prior_sigma(logs, leads, days, self.scales)
        return np.array([self.scales.to_kw(logs), sigma, low, high])


def forecast_logs(baseline: Array, change: Array, scales: Scales) -> Array:
    return np.maximum(baseline + change * scales.departure, 0.0)


def error_inputs(rows: FeatureRows, logs: Array) -> Array:
    return np.column_stack([rows.error_features, 3 * logs])


def prior_sigma(logs: Array, leads: Integers, days: Days, scales: Scales) -> Array:
    """The sigma in kW assumed without data. It grows over a day to the typical departure."""
    growth = np.sqrt(1 - np.exp(-(leads + 1) / days.rows(12)))
    return np.asarray(scales.size * np.exp(logs) * scales.departure * growth)
