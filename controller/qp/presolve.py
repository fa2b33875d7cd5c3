"""Shrinks a QP before it is solved.

A model compiled once has room for everything that may ever happen: events, outages, a tank out of
bounds. Most of that is switched off in any one step, and removing it saves most of the solve.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from controller.calendar import Array, Ints, Mask
from controller.errors import SolveError
from controller.qp.standard import FEASIBILITY_TOLERANCE, Qp

_FIXED_WIDTH = 1e-10


@dataclass(frozen=True)
class Entries:
    """A sparse matrix's entries, sorted by column and then by row."""

    rows: Ints
    columns: Ints
    values: Array

    def where(self, kept: Mask) -> "Entries":
        chosen = np.flatnonzero(kept)
        return Entries(self.rows[chosen], self.columns[chosen], self.values[chosen])

    def times(self, x: Array, height: int) -> Array:
        sums = np.bincount(self.rows, self.values * x[self.columns], minlength=height)
        return sums.astype(np.float64, copy=False)

    def matrix(self, kept_rows: Mask, kept_columns: Mask) -> sp.csc_matrix:
        """Every entry must lie in a kept column."""
        part = self.where(kept_rows[self.rows])
        heights = np.bincount(part.columns, minlength=kept_columns.size)[kept_columns]
        starts = np.zeros(heights.size + 1, dtype=np.int32)
        np.cumsum(heights, out=starts[1:])
        rows = np.cumsum(kept_rows, dtype=np.int32)[part.rows] - 1
        shape = (np.count_nonzero(kept_rows), heights.size)
        return sp.csc_matrix((part.values, rows, starts), shape=shape)


@dataclass(frozen=True)
class Reduced:
    qp: Qp
    free: Mask
    fixed_values: Array
    constant: float
    """The cost that does not depend on the free variables."""

    def objective(self, x: Array) -> float:
        return float(self.constant + self.qp.q @ x + x @ (self.qp.P @ x) / 2)

    def restore(self, x: Array) -> Array:
        whole = self.fixed_values.copy()
        whole[self.free] = np.clip(x, self.qp.lower, self.qp.upper)
        return whole


def _tighten(lower: Array, upper: Array, single: Entries, limits: Array) -> None:
    bounds = limits[single.rows] / single.values
    caps = single.values > 0
    np.minimum.at(upper, single.columns[caps], bounds[caps])
    np.maximum.at(lower, single.columns[~caps], bounds[~caps])


def presolve(
    quadratic: Entries,
    linear: Array,
    rows: Entries,
    limits: Array,
    equalities: int,
    constant: float = 0.0,
) -> Reduced:
    """Turns inequalities on one variable into bounds, and drops what those bounds fix.

    The first `equalities` of the rows equal their limits; the others are at most theirs.
    """
    lower, upper = np.full(linear.size, -np.inf), np.full(linear.size, np.inf)
    is_equality = np.arange(limits.size) < equalities
    is_bound = ~is_equality & (np.bincount(rows.rows, minlength=limits.size) == 1)
    on_bound = is_bound[rows.rows]
    _tighten(lower, upper, rows.where(on_bound), limits)
    rows = rows.where(~on_bound)

    free = upper - lower > _FIXED_WIDTH
    fixed_values = np.where(free, 0.0, lower)
    limits = limits - rows.times(fixed_values, limits.size)
    rows = rows.where(free[rows.columns])
    used = np.bincount(rows.rows, minlength=limits.size) > 0
    broken = np.where(is_equality, np.abs(limits), -limits)[~used & ~is_bound]
    if max(broken.max(initial=0.0), (lower - upper).max()) > FEASIBILITY_TOLERANCE:
        raise SolveError("the constraints contradict each other")

    slopes = quadratic.times(fixed_values, linear.size)
    qp = Qp(
        P=quadratic.where(free[quadratic.columns]).matrix(free, free),
        q=(linear + slopes)[free],
        A=rows.matrix(used & is_equality, free),
        b=limits[used & is_equality],
        G=rows.matrix(used & ~is_equality, free),
        h=limits[used & ~is_equality],
        lower=lower[free],
        upper=upper[free],
    )
    return Reduced(qp, free, fixed_values, constant + float((linear + slopes / 2) @ fixed_values))
