"""Least squares that starts from a prior, keeps within bounds and is robust to outliers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.optimize import lsq_linear

from controller.calendar import Array

_ROUNDS = 4
# A row whose error is this many standard deviations gets half weight.
_HALF_WEIGHT_SIGMAS = 2.5
_SIGMA_PER_MEDIAN_ERROR = 1.4826


@dataclass(frozen=True)
class Term:
    values: Array
    prior: float
    prior_sigma: float
    bounds: tuple[float, float]


@dataclass(frozen=True)
class Fit:
    coefficients: list[float]
    errors: Array
    """The measured value less the fitted one, for each row."""
    sigma: float


def spread(errors: Array) -> float:
    """A standard deviation about zero that is robust to outliers."""
    # Several times faster than `np.median`, and a step calls this about twenty times.
    known = np.sort(np.abs(errors[np.isfinite(errors)]))
    return _SIGMA_PER_MEDIAN_ERROR * float(known[len(known) // 2]) if known.size else 0.0


def _bounded_fit(x: Array, y: Array, weights: Array, bounds: tuple[Array, Array]) -> Array:
    """Weighted least squares, with a standard normal prior on each coefficient."""
    # A bound seldom binds, and a step makes a dozen fits, so the normal equations are tried first.
    prior, weighted = np.eye(x.shape[1]), x.T * weights
    _, found, failed = dposv(weighted @ x + prior, weighted @ y)
    if failed or ((found < bounds[0]) | (found > bounds[1])).any():
        root = np.sqrt(weights)
        rows, values = np.vstack([x * root[:, None], prior]), np.pad(root * y, (0, len(prior)))
        found = lsq_linear(rows, values, bounds, method="bvls").x
    return np.asarray(found)


def robust_fit(terms: Sequence[Term], measured: Array, weights: Array, least_sigma: float) -> Fit:
    """Rows with a NaN or no weight are left out. If none is left, the priors are returned."""
    table = np.column_stack([term.values for term in terms])
    prior, prior_sigma, low, high = np.array([(t.prior, t.prior_sigma, *t.bounds) for t in terms]).T
    used = np.isfinite(measured + table.sum(axis=1)) & (weights > 0)
    x, y = table[used] * prior_sigma, measured[used] - table[used] @ prior
    bounds = (low - prior) / prior_sigma, (high - prior) / prior_sigma
    found, weights = np.zeros(len(terms)), weights[used]
    for _ in range(_ROUNDS):
        errors = y - x @ found
        sigma = max(spread(errors), least_sigma)
        robust = weights / (sigma**2 + (errors / _HALF_WEIGHT_SIGMAS) ** 2)
        found = _bounded_fit(x, y, robust, bounds)
    coefficients = np.clip(prior + prior_sigma * found, low, high)
    sigma = max(spread(y - x @ found), least_sigma)
    return Fit(coefficients.tolist(), measured - table @ coefficients, sigma)
