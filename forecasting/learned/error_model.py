"""How large the errors are, measured on forecasts of weeks that were left out of the fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.bands import Z_90
from forecasting.series import Integers
from forecasting.types import Array

_PENALTY = 150.0
_PRIOR_HOURS = 24.0
_LARGEST_LOG_FACTOR = 1.5


@dataclass(frozen=True)
class ErrorModel:
    """For one group of leads, sigma as a multiple of the prior sigma: a log-linear model."""

    factor: float
    centre: Array
    slopes: Array
    low: float
    """The 10% quantile of the error, in sigmas."""
    high: float


class ErrorModels:
    """The error models of all lead groups as arrays, so that a forecast needs no loop."""

    def __init__(self, models: Sequence[ErrorModel]) -> None:
        self._slopes = np.array([model.slopes for model in models])
        self._rest = np.array([(m.factor, m.centre @ m.slopes, m.low, m.high) for m in models]).T

    def at(self, group: Integers, features: Array) -> tuple[Array, Array, Array]:
        """Returns sigma as a multiple of the prior sigma, and the two quantiles."""
        factor, offset, low, high = self._rest[:, group]
        logs = np.einsum("ij,ij->i", features, self._slopes[group]) - offset
        return factor * _multiple(logs), low, high


def _multiple(logs: Array) -> Array:
    return np.asarray(np.exp(logs.clip(-_LARGEST_LOG_FACTOR, _LARGEST_LOG_FACTOR)))


def root_mean_square(values: Array, weights: Array, prior: float, prior_weight: float) -> Array:
    """The weighted RMS of each column's known values, shrunk toward `prior` if they are few."""
    known = np.isfinite(values)
    total = weights @ np.where(known, values, 0.0) ** 2 + prior_weight * prior**2
    return np.asarray(np.sqrt(total / (weights @ known + prior_weight)))


def fit_error_model(
    errors: Array, features: Array, weights: Array, expected: Sequence[float]
) -> ErrorModel:
    """`errors` are in units of the prior sigma, and a weight of 1 is one hour of recent data. The
    first slopes are shrunk toward `expected`, and the others toward zero."""
    slopes = np.zeros(features.shape[1])
    if not len(errors):
        return ErrorModel(1.0, slopes, slopes, -Z_90, Z_90)
    centre = weights @ features / weights.sum()
    terms = np.column_stack([features - centre, np.full(len(errors), 10.0)])
    typical = max(float(weights @ np.abs(errors) / weights.sum()) * 1.25, 1e-6)
    fitted = prior = np.pad(expected, (0, terms.shape[1] - len(expected)))
    weighted = terms.T * weights
    step = np.linalg.inv(weighted @ terms + _PENALTY * np.eye(len(fitted)))
    # Fisher scoring of a gamma regression on absolute errors, as squares are too heavy-tailed.
    for _ in range(4):
        logs = terms @ fitted
        ratio = np.minimum(np.abs(errors) / (0.8 * typical * np.exp(logs)), 6.0)
        fitted = step @ (weighted @ (logs + ratio - 1) + _PENALTY * prior)
    slopes = fitted[:-1]
    scaled = errors / _multiple(terms[:, :-1] @ slopes)
    limit = 10 * float(np.abs(scaled).mean())
    factor = float(root_mean_square(scaled.clip(-limit, limit), weights, 1.0, _PRIOR_HOURS))
    low, high = np.quantile(scaled / factor, [0.1, 0.9], weights=weights, method="inverted_cdf")
    share = weights.sum() / (weights.sum() + 4 * _PRIOR_HOURS)
    low, high = share * low - (1 - share) * Z_90, share * high + (1 - share) * Z_90
    return ErrorModel(factor, centre, slopes, min(low, 0.0), max(high, 0.0))
