"""Collects the variables, constraints and costs that each piece of the model adds."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import Array
from controller.model.problem import Problem
from controller.qp.compiled import Squares

Reader = Callable[[Problem], Any]

# This is just enough to make the plan store energy before it wastes any.
WASTE_USD_PER_KWH = 1e-4


class Builder:
    """Solvers want numbers near one, so the model counts in `scale` kW, `scale` kWh and `scale`
    USD. Prices per kW or kWh are then the same inside and outside the model.

    A reusable model reads each figure anew from the problem that it is solved for. Whatever a
    piece takes directly from `problem` is fixed at compilation, and must be in `structure`.
    """

    def __init__(self, problem: Problem, *, reusable: bool) -> None:
        self.problem, self.plant, self.reusable = problem, problem.site.plant, reusable
        self.count, self.hours = problem.timeline.count, problem.timeline.step_hours
        sizes = [group.capacity_kw for group in self.plant.groups if not group.is_committed]
        self.scale = max((sum(sizes) + self.plant.most_generated_kw) / 12, 1e-3)
        self.readers: dict[int, Reader] = {}
        self.variables: dict[str, cp.Variable] = {}
        self.constraints: list[cp.Constraint] = []
        self.whole: list[cp.Variable] = []
        """The variables that are really whole numbers, though a QP lets them be fractions."""
        self.costs: list[Any] = []
        self.squares: list[Squares] = []
        self.flows: dict[str, list[Any]] = defaultdict(list)
        """By network, each flow into it. A flow out of it is negative."""
        self.grid = self.variable("grid")

    def _parameter(self, read: Reader) -> cp.Parameter:
        value = np.asarray(read(self.problem), dtype=np.float64)
        parameter = cp.Parameter(value.shape, value=value)
        self.readers[parameter.id] = read
        return parameter

    def given(self, read: Reader) -> Any:
        """A figure from the problem: a parameter in a reusable model, and otherwise a constant."""
        if self.reusable:
            return self._parameter(read)
        value = np.asarray(read(self.problem), dtype=np.float64)
        return sp.csr_array(value) if value.ndim == 2 else value

    def amount(self, read: Reader) -> Any:
        """Like `given`, but scales a figure that is in kW or kWh."""
        return self.given(lambda problem: read(problem) / self.scale)

    def variable(
        self, name: str, low: Any = None, high: Any = None, size: int | None = None
    ) -> cp.Variable:
        """By default it has one entry for each interval."""
        variable = self.variables[name] = cp.Variable(self.count if size is None else size, name)
        if low is not None:
            self.constraints.append(variable >= low)
        if high is not None:
            self.constraints.append(variable <= high)
        return variable

    def charge(self, price: Reader, quantity: Any) -> None:
        self.costs.append(cp.sum(cp.multiply(self.given(price), quantity)))

    def charge_squared(self, curvature: Reader, variable: cp.Variable, rows: Any = None) -> None:
        """Adds `curvature @ (rows @ variable)^2`, where `rows` is by default the identity."""
        weights = self._parameter(lambda problem: curvature(problem) * self.scale)
        rows = sp.eye_array(variable.size) if rows is None else rows
        self.squares.append(Squares(weights, rows, variable))

    def values_for(self, problem: Problem) -> dict[int, Array]:
        readers = self.readers.items()
        return {key: np.asarray(read(problem), dtype=np.float64) for key, read in readers}


def padded(values: Array, size: int) -> Array:
    """Adds rows of zeros up to `size`, since a compiled model's shapes are fixed."""
    whole = np.zeros((size, *values.shape[1:]), order="F")
    whole[: len(values)] = values
    return whole
