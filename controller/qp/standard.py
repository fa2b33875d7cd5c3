"""A QP as solvers take it, and the check that an answer really solves it."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import scipy.sparse as sp

from controller.errors import SolveError

# This is not imported from `calendar`, which would make the daemon's solver process load pandas.
Array = npt.NDArray[np.float64]

FEASIBILITY_TOLERANCE = 1e-4
OPTIMALITY_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Qp:
    """Minimise x'Px/2 + q'x with Ax = b, Gx <= h and lower <= x <= upper."""

    P: sp.csc_matrix
    q: Array
    A: sp.csc_matrix
    b: Array
    G: sp.csc_matrix
    h: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Solution:
    x: Array
    equality_duals: Array
    inequality_duals: Array
    iterations: int


@dataclass(frozen=True)
class Residuals:
    infeasibility: float
    """The largest violation of a constraint, in the model's units."""
    gap: float
    """A bound on the distance from the optimal cost, relative to the cost."""

    @property
    def is_feasible(self) -> bool:
        return self.infeasibility <= FEASIBILITY_TOLERANCE


def residuals(qp: Qp, solution: Solution) -> Residuals:
    x, y, z = solution.x, solution.equality_duals, np.maximum(solution.inequality_duals, 0.0)
    mismatch, slack = qp.A @ x - qp.b, qp.h - qp.G @ x
    broken = np.concatenate([np.abs(mismatch), -slack, qp.lower - x, x - qp.upper])
    curvature = qp.P @ x
    gradient = curvature + qp.q + qp.A.T @ y + qp.G.T @ z
    # By convexity, moving along this gradient to the bounds gives the most that could be gained.
    room = np.minimum(np.where(gradient > 0, x - qp.lower, qp.upper - x), 1 + np.abs(x).max())
    gap = np.abs(gradient) @ np.abs(room) + z @ np.abs(slack) + abs(y @ mismatch)
    size = 1 + np.abs(qp.q * x).sum() + x @ curvature / 2
    return Residuals(float(broken.max(initial=0.0)), float(gap / size))


def check(qp: Qp, solution: Solution) -> Residuals:
    """Solvers sometimes report a wrong answer as optimal, so every answer is checked."""
    if not np.isfinite(solution.x).all():
        raise SolveError("its answer is not a number")
    found = residuals(qp, solution)
    if not found.is_feasible:
        raise SolveError(f"its answer breaks a constraint by {found.infeasibility:.2g}")
    if not found.gap <= OPTIMALITY_TOLERANCE:
        raise SolveError(f"its answer may cost {found.gap:.2%} more than the best")
    return found
