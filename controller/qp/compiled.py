"""A cvxpy problem, compiled once to a linear map from its parameters to a solver's matrices.

`Problem.solve` would redo milliseconds of bookkeeping each step and keep state between solves.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import Array
from controller.errors import SolveError
from controller.qp.presolve import Entries, Reduced, presolve
from controller.qp.solvers import Solve, solve
from controller.qp.standard import Residuals, check


class _MatrixMap:
    """cvxpy's tensor for one matrix: a row for each entry (column by column), a column for each
    parameter."""

    def __init__(self, tensor: Any, height: int) -> None:
        entries = sp.coo_matrix(tensor)
        places, compact = np.unique(entries.row.astype(np.int64), return_inverse=True)
        shape = (places.size, entries.shape[1])
        self._weights = sp.csc_matrix((entries.data, (compact, entries.col)), shape=shape)
        self._columns, self._rows = np.divmod(places, height)

    def apply(self, parameters: Array) -> Entries:
        values = self._weights @ parameters
        return Entries(self._rows, self._columns, values).where(values != 0)


@dataclass(frozen=True)
class SolveReport:
    solver: str
    iterations: int
    residuals: Residuals
    failures: tuple[str, ...]
    """Why each solver that was tried earlier was passed over."""
    objective_usd: float | None = None
    """Only where a model is solved once."""


@dataclass(frozen=True)
class Answer:
    x: Array
    report: SolveReport
    columns: Mapping[int, int]

    def value(self, variable: cp.Variable) -> Array:
        first = self.columns[variable.id]
        return self.x[first : first + variable.size]


class CompiledQp:
    """Variables must be plain: give their bounds as constraints, not as attributes."""

    def __init__(self, problem: cp.Problem) -> None:
        data, _, _ = problem.get_problem_data(cp.CLARABEL, enforce_dpp=True)
        program = data[cp.settings.PARAM_PROB]
        self._size, self._height = int(program.x.size), int(program.constr_size)
        self._equalities = int(program.cone_dims.zero)
        self.variable_columns = dict(program.var_id_to_col)
        self._parameter_columns = dict(program.param_id_to_col)
        self._linear = sp.csr_matrix(program.q)
        self._rows = _MatrixMap(program.A, self._height)
        self._quadratic = _MatrixMap(self._with_diagonal(program.P), self._size)

    def _with_diagonal(self, tensor: Any) -> Any:
        """The tensor of P, with one more parameter for each entry of the diagonal."""
        size, each = self._size, np.arange(self._size)
        if tensor is None:
            tensor = sp.coo_matrix((size * size, self._linear.shape[1]))
        places = (each * (size + 1), each)
        diagonal = sp.coo_matrix((np.full(size, 2.0), places), shape=(size * size, size))
        return sp.hstack([sp.coo_matrix(tensor), diagonal], format="coo")

    def reduce(self, values: Mapping[int, Array]) -> Reduced:
        """The QP that a solver gets. `values` is as for `solve`."""
        parameters, squares = np.ones(self._linear.shape[1]), np.zeros(self._size)
        for key, value in values.items():
            if (first := self._parameter_columns.get(key)) is not None:
                parameters[first : first + value.size] = value.ravel(order="F")
            elif (first := self.variable_columns.get(key)) is not None:
                squares[first : first + value.size] = value
        linear, entries = (self._linear @ parameters)[:-1], self._rows.apply(parameters)
        if not np.isfinite(linear).all() or np.isnan(entries.values).any():
            raise SolveError("a forecast or a reading is not a number")
        # cvxpy keeps [-A b] as one matrix.
        split = np.searchsorted(entries.columns, self._size)
        limits = np.zeros(self._height)
        limits[entries.rows[split:]] = entries.values[split:]
        rows = Entries(entries.rows[:split], entries.columns[:split], -entries.values[:split])
        quadratic = self._quadratic.apply(np.concatenate([parameters, squares]))
        return presolve(quadratic, linear, rows, limits, self._equalities)

    def solve(
        self, values: Mapping[int, Array], solvers: Sequence[str], run: Solve = solve
    ) -> Answer:
        """The first answer that passes the residual check.

        `values` holds each parameter's value under its id. Under a variable's id it may hold
        weights, which add the weighted sum of that variable's squares to the cost.
        """
        reduced = self.reduce(values)
        failures: list[str] = []
        for solver in solvers:
            try:
                solution = run(reduced.qp, solver)
                found = check(reduced.qp, solution)
            except SolveError as error:
                failures.append(f"{solver} failed: {error}")
                continue
            report = SolveReport(solver, solution.iterations, found, tuple(failures))
            return Answer(reduced.restore(solution.x), report, self.variable_columns)
        raise SolveError("; ".join(failures))
