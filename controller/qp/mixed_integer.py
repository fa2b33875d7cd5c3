"""The linear part of a QP with some whole-number variables, solved by HiGHS."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from controller.calendar import Array, Mask
from controller.errors import SolveError
from controller.qp.standard import FEASIBILITY_TOLERANCE, Qp, Solution, residuals

_GAP = 2e-4
# Identical machines make the last of the gap slow to prove. The limit on nodes keeps the answer
# the same on every computer, and the limit on time is only a last resort.
_MOST_NODES, _MOST_SECONDS = 200, 600.0


@dataclass(frozen=True)
class WholeSolution:
    x: Array
    gap: float
    """How far below its cost the optimum may lie, as a share of that cost."""
    infeasibility: float
    nodes: int


def solve_mixed_integer(qp: Qp, is_whole: Mask, constant: float) -> WholeSolution:
    import highspy

    rows, lp = sp.vstack([qp.A, qp.G], format="csc"), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = rows.shape
    lp.col_cost_, lp.offset_, lp.col_lower_, lp.col_upper_ = qp.q, constant, qp.lower, qp.upper
    lp.row_lower_ = np.append(qp.b, np.full(qp.h.size, -np.inf))
    lp.row_upper_ = np.append(qp.b, qp.h)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = rows.indptr, rows.indices
    lp.a_matrix_.value_ = rows.data
    lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in is_whole]
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    options = {"output_flag": False, "mip_rel_gap": _GAP, "mip_max_nodes": _MOST_NODES}
    for name, value in (options | {"time_limit": _MOST_SECONDS}).items():
        solver.setOptionValue(name, value)
    solver.passModel(lp)
    solver.run()
    info, x = solver.getInfo(), np.array(solver.getSolution().col_value)
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        raise SolveError(
            f"HiGHS stopped with {solver.modelStatusToString(solver.getModelStatus())}"
        )
    x = np.where(is_whole, np.round(x), x)
    broken = residuals(qp, Solution(x, 0 * qp.b, 0 * qp.h, 0)).infeasibility
    if not broken <= FEASIBILITY_TOLERANCE:
        raise SolveError(f"HiGHS's answer breaks a constraint by {broken:.2g}")
    gap = float(info.mip_gap) if is_whole.any() else 0.0
    return WholeSolution(x, gap, broken, int(info.mip_node_count))
