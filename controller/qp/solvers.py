"""The three solvers behind one call. Each starts afresh, so no solve can affect the next."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy

import numpy as np
import piqp
import scipy.sparse as sp

from controller.errors import SolveError
from controller.qp.standard import Array, Qp, Solution, residuals

Solve = Callable[[Qp, str], Solution]

# A variable that costs more USD per kWh than this is a penalty, since no energy costs as much.
_PENALTY_PRICE = 3.0
_BOUND_SLACK = 1e-6
# Penalties are rescaled only up to this many variables. Over months, that slows the solver.
_LARGEST_STEP = 12_000
# Below this many variables, one more iteration for precision costs almost nothing.
_SMALL = 1000
_OSQP_GAP = 2e-4
_OSQP_COST_SCALE = 30.0
_OSQP_ROUND, _OSQP_MOST_ROUNDS, _OSQP_WORK = 500, 60, 200_000_000


def _rescaled(matrix: sp.csc_matrix, sizes: Array, *, rows_too: bool = False) -> sp.csc_matrix:
    scaled = copy(matrix)  # shares the indices, which a new matrix would check again
    scaled.data = matrix.data * np.repeat(sizes, np.diff(matrix.indptr))
    if rows_too:
        scaled.data *= sizes[matrix.indices]
    return scaled


def _piqp(qp: Qp) -> Solution:
    """Penalty variables are rescaled and, unless the answer needs them, lose their upper bounds.
    That gives PIQP a better start, and saves a fifth of its iterations in a control step."""
    if qp.q.size <= _LARGEST_STEP:
        is_penalty = qp.q > _PENALTY_PRICE
        sizes = _PENALTY_PRICE / np.where(is_penalty, qp.q, _PENALTY_PRICE)
        upper = np.where(is_penalty, np.inf, qp.upper)
        with suppress(SolveError):
            solution = _piqp_scaled(qp, sizes, upper, plainly=False)
            if (solution.x <= qp.upper + _BOUND_SLACK).all():
                return solution
    with suppress(SolveError):
        return _piqp_scaled(qp, np.ones(qp.q.size), qp.upper, plainly=True)
    # Now and then PIQP stalls, or takes a problem with fixed machines for infeasible. Refinement
    # and more regularisation at the start mend those.
    return _piqp_scaled(qp, np.ones(qp.q.size), qp.upper, plainly=True, refines=True)


def _piqp_scaled(
    qp: Qp, sizes: Array, upper: Array, *, plainly: bool, refines: bool = False
) -> Solution:
    solver, cost = piqp.SparseSolver(), 0.1 if plainly else 1.0
    solver.settings.eps_abs = 1e-5
    solver.settings.eps_duality_gap_rel = 1e-6 if qp.q.size < _SMALL else 5e-6
    solver.settings.preconditioner_iter = int(plainly)
    solver.settings.iterative_refinement_always_enabled = refines
    if refines:
        solver.settings.rho_init, solver.settings.delta_init = 1e-3, 1e-1
    solver.settings.max_iter = 250 if plainly else 60
    curvature = _rescaled(qp.P, sizes, rows_too=True)
    curvature.data *= cost
    equalities, inequalities = _rescaled(qp.A, sizes), _rescaled(qp.G, sizes)
    linear, bounds = cost * sizes * qp.q, (qp.lower / sizes, upper / sizes)
    solver.setup(curvature, linear, equalities, qp.b, inequalities, None, qp.h, *bounds)
    status = solver.solve()
    if status != piqp.PIQP_SOLVED:
        raise SolveError(f"it stopped with {status.name}")
    result = solver.result
    return Solution(sizes * result.x, result.y / cost, result.z_u / cost, result.info.iter)


def _solution(qp: Qp, x: Array, duals: Array, iterations: int) -> Solution:
    equalities, inequalities, _ = np.split(np.array(duals), np.cumsum([qp.b.size, qp.h.size]))
    return Solution(np.array(x), equalities, inequalities, iterations)


def _clarabel(qp: Qp) -> Solution:
    import clarabel

    identity = sp.identity(qp.q.size, format="csr")
    capped, floored = np.isfinite(qp.upper), np.isfinite(qp.lower)
    rows = sp.vstack([qp.A, qp.G, identity[capped], -identity[floored]], format="csc")
    limits = np.concatenate([qp.b, qp.h, qp.upper[capped], -qp.lower[floored]])
    cones = [clarabel.ZeroConeT(qp.b.size), clarabel.NonnegativeConeT(limits.size - qp.b.size)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    upper_triangle = sp.triu(qp.P, format="csc")
    result = clarabel.DefaultSolver(upper_triangle, qp.q, rows, limits, cones, settings).solve()
    if str(result.status) not in ("Solved", "AlmostSolved"):
        raise SolveError(f"it stopped with {result.status}")
    return _solution(qp, result.x, result.z, result.iterations)


def _osqp(qp: Qp) -> Solution:
    """Runs in rounds until the residual check is met. The model is already scaled, and OSQP's own
    scaling and stopping rule both do worse on it."""
    import osqp

    solver, cost = osqp.OSQP(), _OSQP_COST_SCALE
    never = dict.fromkeys(("eps_abs", "eps_rel", "eps_prim_inf", "eps_dual_inf"), 1e-12)
    solver.setup(
        sp.triu(cost * qp.P, format="csc"),
        cost * qp.q,
        sp.vstack([qp.A, qp.G, sp.identity(qp.q.size)], format="csc"),
        np.concatenate([qp.b, np.full(qp.h.size, -np.inf), qp.lower]),
        np.concatenate([qp.b, qp.h, qp.upper]),
        scaling=0,
        max_iter=_OSQP_ROUND,
        adaptive_rho_interval=100,
        verbose=False,
        **never,
    )
    # A limit on work, not on time, so that the outcome does not depend on the machine.
    rounds = int(np.clip(_OSQP_WORK // (qp.q.size * _OSQP_ROUND), 1, _OSQP_MOST_ROUNDS))
    for done in range(1, rounds + 1):
        result = solver.solve(raise_error=False)
        solution = _solution(qp, result.x, result.y / cost, done * _OSQP_ROUND)
        if (found := residuals(qp, solution)).is_feasible and found.gap <= _OSQP_GAP:
            break
    return solution


SOLVERS = {"piqp": _piqp, "clarabel": _clarabel, "osqp": _osqp}


def solve(qp: Qp, solver: str) -> Solution:
    """Returns an unchecked answer, or raises `SolveError`."""
    try:
        return SOLVERS[solver](qp)
    except (ValueError, RuntimeError, ArithmeticError) as error:
        raise SolveError(str(error)) from error


def solver_order(first: str) -> list[str]:
    """OSQP is too slow to be a fallback, so it runs only when it is chosen."""
    return [first, *(name for name in ("piqp", "clarabel") if name != first)]
