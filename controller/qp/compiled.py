"""A cvxpy problem, compiled once to a linear map from its parameters to a solver's matrices.

`Problem.solve` would redo milliseconds of bookkeeping each step and keep state between solves.
cvxpy is given only the linear part. It would compile squares through a dense matrix of all the
variables by all the parameters, which takes gigabytes for a dozen machines.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import Array
from controller.errors import SolveError
from controller.qp.mixed_integer import solve_mixed_integer
from controller.qp.presolve import Entries, Reduced, presolve
from controller.qp.solvers import Solve, solve
from controller.qp.standard import Qp, Residuals, Solution, check


class _MatrixMap:
    """The linear map from the parameters to one matrix. Its tensor has a row for each entry of the
    matrix, column by column, and a column for each parameter."""

    def __init__(self, tensor: Any, height: int) -> None:
        entries = sp.coo_array(tensor)
        places, compact = np.unique(entries.row.astype(np.int64), return_inverse=True)
        shape = (places.size, entries.shape[1])
        self._weights = sp.csc_matrix((entries.data, (compact, entries.col)), shape=shape)
        self._columns, self._rows = np.divmod(places, height)

    def apply(self, parameters: Array) -> Entries:
        values = self._weights @ parameters
        return Entries(self._rows, self._columns, values).where(values != 0)


@dataclass(frozen=True)
class Squares:
    """The cost `weights @ (rows @ variable)^2`."""

    weights: cp.Parameter
    rows: Any
    variable: cp.Variable

    def tensor(self, first_column: int, size: int) -> Any:
        """The map from its weights to the entries of P, as `_MatrixMap` takes it."""
        rows = sp.coo_array(self.rows)
        in_row = sp.csr_array((np.ones(rows.nnz), (np.arange(rows.nnz), rows.row)))
        one, other = (in_row @ in_row.T).nonzero()
        columns = first_column + rows.col.astype(np.int64)
        places = columns[one] * size + columns[other], rows.row[one]
        products = 2 * rows.data[one] * rows.data[other]
        return sp.coo_array((products, places), shape=(size * size, self.weights.size))


@dataclass(frozen=True)
class SolveReport:
    solver: str
    iterations: int
    residuals: Residuals
    failures: tuple[str, ...]
    """Why each solver that was tried earlier failed."""
    objective_usd: float | None = None
    """The cost that was minimised, with its penalties."""
    whole_gap: float | None = None
    """With whole machines, how much cheaper the best schedule may be, as a share of the cost."""


@dataclass(frozen=True)
class Answer:
    x: Array
    report: SolveReport
    columns: Mapping[int, int]
    objective: float = np.nan

    def value(self, variable: cp.Variable) -> Array:
        first = self.columns[variable.id]
        return self.x[first : first + variable.size]


class CompiledQp:
    """The problem must be linear, with its variables' bounds as constraints and not attributes."""

    def __init__(self, problem: cp.Problem, squares: Sequence[Squares] = ()) -> None:
        data, _, _ = problem.get_problem_data(cp.CLARABEL, enforce_dpp=True)
        program = data[cp.settings.PARAM_PROB]
        self._size, self._height = int(program.x.size), int(program.constr_size)
        self._equalities = int(program.cone_dims.zero)
        self.variable_columns = dict(program.var_id_to_col)
        self._parameter_columns = dict(program.param_id_to_col)
        self._linear = sp.csr_matrix(program.q)
        self._rows = _MatrixMap(program.A, self._height)
        self._squares = squares
        tensors = [s.tensor(self.variable_columns[s.variable.id], self._size) for s in squares]
        none = sp.coo_array((self._size**2, 1))
        self._quadratic = _MatrixMap(sp.hstack([*tensors, none], format="coo"), self._size)

    def reduce(self, values: Mapping[int, Array]) -> Reduced:
        """The QP that a solver gets. `values` is as for `solve`."""
        parameters = np.ones(self._linear.shape[1])
        for key, value in values.items():
            if (first := self._parameter_columns.get(key)) is not None:
                parameters[first : first + value.size] = value.ravel(order="F")
        weights = [values.get(s.weights.id, s.weights.value) for s in self._squares]
        costs, entries = self._linear @ parameters, self._rows.apply(parameters)
        linear = costs[:-1]
        if not np.isfinite(linear).all() or np.isnan(entries.values).any():
            raise SolveError("a forecast or a reading is not a number")
        # cvxpy keeps [-A b] as one matrix.
        split = np.searchsorted(entries.columns, self._size)
        limits = np.zeros(self._height)
        limits[entries.rows[split:]] = entries.values[split:]
        rows = Entries(entries.rows[:split], entries.columns[:split], -entries.values[:split])
        quadratic = self._quadratic.apply(np.concatenate([*weights, [0.0]]))
        return presolve(quadratic, linear, rows, limits, self._equalities, float(costs[-1]))

    def solve(
        self, values: Mapping[int, Array], solvers: Sequence[str], run: Solve = solve
    ) -> Answer:
        """`values` holds each parameter's value under its id."""
        reduced = self.reduce(values)
        solution, report = solve_checked(reduced.qp, solvers, run)
        return self._answer(reduced, solution.x, report)

    def solve_whole(
        self, values: Mapping[int, Array], whole: Sequence[Any], first: int | None = None
    ) -> Answer:
        """Solves without the squares, and with whole numbers in the `whole` variables, or only in
        the `first` entries of each."""
        reduced, is_whole = self.reduce(values), np.zeros(self._size, dtype=bool)
        for variable in whole:
            is_whole[self.variable_columns[variable.id] + np.arange(variable.size)[:first]] = True
        found = solve_mixed_integer(reduced.qp, is_whole[reduced.free], reduced.constant)
        residuals = Residuals(found.infeasibility, found.gap)
        report = SolveReport("highs", found.nodes, residuals, (), whole_gap=found.gap)
        return self._answer(reduced, found.x, report)

    def _answer(self, reduced: Reduced, x: Array, report: SolveReport) -> Answer:
        return Answer(reduced.restore(x), report, self.variable_columns, reduced.objective(x))


def solve_checked(
    qp: Qp, solvers: Sequence[str], run: Solve = solve
) -> tuple[Solution, SolveReport]:
    """Tries the solvers in order, and returns the first solution that passes the residual check."""
    failures: list[str] = []
    for solver in solvers:
        try:
            solution = run(qp, solver)
            found = check(qp, solution)
            return solution, SolveReport(solver, solution.iterations, found, tuple(failures))
        except SolveError as error:
            failures.append(f"{solver} failed: {error}")
    raise SolveError("; ".join(failures))
