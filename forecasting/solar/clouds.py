"""How long cloud lasts: a Gaussian process for the clear-sky index's departure from its mean.

The departure has unit variance, and its correlation over h hours is

    sum of share_i * exp(-h / hours_i)

for passing clouds, the weather of some hours, that of a day or two, and the drift of the season.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls
from scipy.signal import lfilter

from forecasting.series import DAY, HOUR, Integers
from forecasting.types import Array

_HOURS = np.array([0.4, 4.0, 24.0, 400.0])
_USUAL_SHARES = np.array([0.15, 0.45, 0.3, 0.1])
_USUAL_DAYS = 20.0
"""The usual shares count for as much as this many days of readings."""
_LAG_HOURS = np.array([0, 1, 2, 3, 4, 6, 20, 24, 28, 48, 72])
_READINGS = 48
"""A forecast starts from this many of the latest readings."""


@dataclass(frozen=True)
class Departures:
    """The forecast for some rows, given the latest readings."""

    mean: Array
    variance: Array
    _explained: Array
    _shares: Array
    _rows: Integers
    _step: int

    def summed_variance(self, sigma: Array) -> Array:
        """The variance of the running total of errors that have these standard deviations."""
        weights = sigma / np.sqrt(self.variance)
        spread = np.zeros(self._rows[-1] - self._rows[0] + 1)
        spread[self._rows - self._rows[0]] = weights
        decays = np.exp(-self._step / HOUR / _HOURS)
        earlier = self._shares @ [lfilter([1.0], [1.0, -decay], spread) for decay in decays]
        prior = np.cumsum(spread * (2 * earlier - spread))[self._rows - self._rows[0]]
        return np.asarray(prior - (np.cumsum(self._explained * weights, axis=1) ** 2).sum(axis=0))


def fit_shares(departures: Array, weights: Array, step: int) -> Array:
    """Matches the past's correlations. A row with no reading has a departure and weight of 0."""
    lags = _LAG_HOURS * HOUR // step
    weighted, count = departures * weights, len(weights)
    products = np.array([weighted[lag:] @ weighted[: count - lag] for lag in lags])
    pairs = np.array([weights[lag:] @ weights[: count - lag] for lag in lags])
    days = float(weights.reshape(-1, DAY // step).max(axis=1).sum())
    shares = _USUAL_SHARES.copy()
    if pairs.all() and products[0] > 0:
        correlations = products / pairs / (products[0] / pairs[0])
        fitted = nnls(np.exp(-_LAG_HOURS[:, None] / _HOURS[:-1]), correlations)[0]
        # The drift cannot be seen in a few weeks whose mean has been removed, so it is not fitted.
        fitted *= shares[:-1].sum() / fitted.sum()
        shares[:-1] += (fitted - shares[:-1]) * days / (days + _USUAL_DAYS)
    # The mean of a few days is itself uncertain.
    shares[-1] += 1 / (days + 1)
    return np.asarray(shares / shares.sum())


def predict(
    departures: Array, noise: Array, shares: Array, rows: Integers, step: int
) -> Departures:
    """`noise` is the variance of each reading's own error, and is infinite if there is none."""
    seen = np.flatnonzero(np.isfinite(noise))[-_READINGS:]
    lags = np.arange(rows[-1] - (seen[0] if len(seen) else rows[0]) + 1)
    correlation = shares @ np.exp(-lags * step / HOUR / _HOURS[:, None])
    factor = np.linalg.cholesky(correlation[np.abs(seen - seen[:, None])] + np.diag(noise[seen]))
    both = np.column_stack([departures[seen], correlation[rows - seen[:, None]]])
    solved = solve_triangular(factor, both, lower=True, check_finite=False)
    explained = solved[:, 1:]
    variance = 1 - (explained**2).sum(axis=0)
    return Departures(solved[:, 0] @ explained, variance, explained, shares, rows, step)
