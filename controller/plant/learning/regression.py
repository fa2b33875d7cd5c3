"""Least squares that starts from a prior, keeps within bounds and is not led by outliers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.calendar import Array

_ROUNDS = 4
# A row this many deviations out counts half.
_HALF_WEIGHT_SIGMAS = 2.5
_SIGMA_PER_MEDIAN_ERROR = 1.4826


@dataclass(frozen=True)
class Term:
    values: Array
    prior: float
    doubt: float
    """The prior's standard deviation."""
    bounds: tuple[float, float]


@dataclass(frozen=True)
class Fit:
    coefficients: list[float]
    errors: Array
    """For each row: measured less fitted."""
    sigma: float
    """The size of an ordinary error."""


def spread(errors: Array) -> float:
    """A standard deviation about zero that a few wild values do not move."""
    # Several times faster than `np.median`, and a step takes a score of these.
    known = np.sort(np.abs(errors[np.isfinite(errors)]))
    return _SIGMA_PER_MEDIAN_ERROR * float(known[len(known) // 2]) if known.size else 0.0


def robust_fit(terms: Sequence[Term], measured: Array, weights: Array, least_sigma: float) -> Fit:
    """Rows with a NaN or no weight are left out. With none left, the priors stand."""
    table = np.column_stack([term.values for term in terms])
    prior, doubt, low, high = np.array([(t.prior, t.doubt, *t.bounds) for t in terms]).T
    used = np.isfinite(measured + table.sum(axis=1)) & (weights > 0)
    x, y, found = table[used] * doubt, measured[used] - table[used] @ prior, np.zeros(len(terms))
    for _ in range(_ROUNDS):
        errors = y - x @ found
        sigma = max(spread(errors), least_sigma)
        trust = weights[used] / (sigma**2 + (errors / _HALF_WEIGHT_SIGMAS) ** 2)
        found = np.linalg.solve(x.T * trust @ x + np.eye(len(terms)), x.T @ (trust * y))
        found = np.clip(found, (low - prior) / doubt, (high - prior) / doubt)
    coefficients = prior + doubt * found
    sigma = max(spread(y - x @ found), least_sigma)
    return Fit(coefficients.tolist(), measured - table @ coefficients, sigma)
