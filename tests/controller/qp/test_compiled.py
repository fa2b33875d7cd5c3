from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from controller.errors import SolveError
from controller.qp.compiled import CompiledQp, Squares
from controller.qp.solvers import solve

X, CAP, MIX = cp.Variable(3), cp.Parameter(3), cp.Parameter((2, 3))
COST = np.array([1.0, 2.0, 3.0]) @ X
WEIGHTS, ROWS = cp.Parameter(3, value=np.full(3, 0.1)), np.eye(3) - np.eye(3, k=-1)
LIMITS = [X >= 0, X <= CAP, cp.sum(X) == 4, MIX @ X <= 3]
COMPILED = CompiledQp(cp.Problem(cp.Minimize(COST), LIMITS), [Squares(WEIGHTS, ROWS, X)])
VALUES = {CAP.id: np.array([5.0, 5.0, 5.0]), MIX.id: np.array([[1.0, 0.5, 0.0], [0.0, 0.0, 0.0]])}


@pytest.mark.parametrize("solver", ["piqp", "clarabel", "osqp"])
@pytest.mark.parametrize("cap", [(5, 5, 5), (0, 1, 9), (1, np.inf, 0)])
def test_the_answer_is_cvxpys_own(solver, cap):
    values = VALUES | {CAP.id: np.array(cap, float), WEIGHTS.id: np.array([0.4, 0.0, 0.1])}
    CAP.value, MIX.value = np.minimum(cap, 99), values[MIX.id]
    cp.Problem(cp.Minimize(COST + values[WEIGHTS.id] @ (ROWS @ X) ** 2), LIMITS).solve(cp.CLARABEL)
    answer = COMPILED.solve(values, [solver])
    assert answer.value(X) == pytest.approx(X.value, abs=1e-3)
    assert (answer.report.solver, answer.report.failures) == (solver, ())


@pytest.mark.parametrize(
    ("lie", "complaint"),
    [([0, 0, 9], "breaks a constraint"), ([0, 0, 4], "cost"), ([np.nan] * 3, "not a number")],
)
def test_a_false_optimum_is_caught_and_the_next_solver_used(lie, complaint):
    def lying(qp, solver):
        honest = solve(qp, solver)
        return replace(honest, x=np.array(lie, float)) if solver == "piqp" else honest

    report = COMPILED.solve(VALUES, ["piqp", "clarabel"], lying).report
    assert report.solver == "clarabel"
    assert complaint in report.failures[0]


@pytest.mark.parametrize(
    ("cap", "complaint"), [(0, "contradict"), (1, "piqp failed.*clarabel"), (np.nan, "number")]
)
def test_a_problem_without_an_answer_is_an_error(cap, complaint):
    with pytest.raises(SolveError, match=complaint):
        COMPILED.solve(VALUES | {CAP.id: np.full(3, float(cap))}, ["piqp", "clarabel"])
