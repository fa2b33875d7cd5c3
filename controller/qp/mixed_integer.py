"""The linear part of a QP with some whole-number variables, solved by HiGHS."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from controller.calendar import Array, Mask
from controller.errors import SolveError
from controller.qp.standard import FEASIBILITY_TOLERANCE, Qp, Solution, residuals

GAP = 2e-4
# Identical machines make the last of the gap slow to prove. The limit on nodes keeps the answer
# the same on every computer, and the limit on time is only a last resort.
_OPTIONS = {"output_flag": False, "mip_rel_gap": GAP, "mip_max_nodes": 200, "time_limit": 600.0}
_SEARCHES = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
_ONLY_PROVE: dict[str, Any] = {f"mip_heuristic_run_{search}": False for search in _SEARCHES}
_ONLY_PROVE |= {"mip_allow_restart": False, "mip_max_nodes": 30}
_THRESHOLDS = (0.5, 0.2)


@dataclass(frozen=True)
class WholeSolution:
    x: Array
    gap: float
    """How far below its cost the optimum may lie, as a share of that cost."""
    infeasibility: float
    nodes: int


def _run(
    qp: Qp, constant: float, is_whole: Mask, start: Array | None = None, **options: Any
) -> WholeSolution | None:
    import highspy

    rows, lp = sp.vstack([qp.A, qp.G], format="csc"), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = rows.shape
    lp.col_cost_, lp.offset_, lp.col_lower_, lp.col_upper_ = qp.q, constant, qp.lower, qp.upper
    lp.row_lower_ = np.append(qp.b, np.full(qp.h.size, -np.inf))
    lp.row_upper_ = np.append(qp.b, qp.h)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = rows.indptr, rows.indices
    lp.a_matrix_.value_ = rows.data
    if is_whole.any():
        lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in is_whole]
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in (_OPTIONS | options).items():
        solver.setOptionValue(name, value)
    solver.passModel(lp)
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    solver.run()
    info = solver.getInfo()
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    x = np.array(solver.getSolution().col_value)
    x = np.where(is_whole, np.round(x), x)
    broken = residuals(qp, Solution(x, 0 * qp.b, 0 * qp.h, 0)).infeasibility
    gap = float(info.mip_gap) if is_whole.any() else 0.0
    return WholeSolution(x, gap, broken, int(info.mip_node_count))


def _rounded(qp: Qp, is_whole: Mask) -> Array | None:
    """The best answer that rounding gives, which is often the optimum."""
    none, found = np.zeros_like(is_whole), []
    if relaxed := _run(qp, 0.0, none):
        for threshold in _THRESHOLDS:
            whole = np.floor(relaxed.x + 1 - threshold)
            lower, upper = (np.where(is_whole, whole, bound) for bound in (qp.lower, qp.upper))
            if fixed := _run(replace(qp, lower=lower, upper=upper), 0.0, none):
                found.append(fixed.x)
    return min(found, key=lambda x: float(qp.q @ x), default=None)


def solve_mixed_integer(qp: Qp, is_whole: Mask, constant: float) -> WholeSolution:
    """HiGHS's own search for answers takes most of its time, so a rounded one is tried first."""
    start = _rounded(qp, is_whole)
    found = _run(qp, constant, is_whole, start, **_ONLY_PROVE) if start is not None else None
    if found is None or not found.gap <= GAP:
        found = _run(qp, constant, is_whole, found.x if found else None)
    if found is None:
        raise SolveError("HiGHS found no schedule with whole machines")
    if not found.infeasibility <= FEASIBILITY_TOLERANCE:
        raise SolveError(f"HiGHS's answer breaks a constraint by {found.infeasibility:.2g}")
    return found
