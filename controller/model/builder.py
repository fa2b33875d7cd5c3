"""What the pieces of the model write on."""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import Array
from controller.model.problem import Problem
from controller.plant.machines import SIDES, Side

Reader = Callable[[Problem], Any]


class Builder:
    """Collects variables, constraints and costs.

    Solvers want numbers near one, so the model counts in `scale` kW, `scale` kWh and `scale` USD.
    Prices per kW or kWh are then the same inside and out.
    """

    def __init__(self, problem: Problem, *, reusable: bool) -> None:
        self.problem = problem
        self.site = problem.site
        self.count = problem.timeline.count
        self.hours = problem.timeline.step_hours
        self.reusable = reusable
        self.scale = max(sum(group.capacity_kw for group in problem.site.plant.groups) / 12, 1e-3)
        self.readers: dict[int, Reader] = {}
        self.variables: dict[str, cp.Variable] = {}
        self.constraints: list[cp.Constraint] = []
        self.costs: list[Any] = []
        self.supply: dict[Side, list[Any]] = {side: [] for side in SIDES}
        self.power: list[Any] = []
        self.grid = self.variable("grid")

    def given(self, read: Reader) -> Any:
        """A figure from the case: a parameter in a reusable model, else a constant."""
        value = np.asarray(read(self.problem), dtype=np.float64)
        if not self.reusable:
            return sp.csr_array(value) if value.ndim == 2 else value
        parameter = cp.Parameter(value.shape, value=value)
        self.readers[parameter.id] = read
        return parameter

    def amount(self, read: Reader) -> Any:
        """As `given`, for kW or kWh."""
        return self.given(lambda problem: read(problem) / self.scale)

    def variable(
        self, name: str, low: Any = None, high: Any = None, size: int | None = None
    ) -> cp.Variable:
        """By default, one for each interval."""
        variable = self.variables[name] = cp.Variable(self.count if size is None else size, name)
        if low is not None:
            self.constraints.append(variable >= low)
        if high is not None:
            self.constraints.append(variable <= high)
        return variable

    def charge(self, price: Reader, quantity: Any) -> None:
        self.costs.append(cp.sum(cp.multiply(self.given(price), quantity)))

    def charge_squared(self, curvature: Reader, variable: cp.Variable) -> None:
        """At most once for a variable."""
        if self.reusable:
            # cvxpy compiles a parameter times a square through a dense matrix: hundreds of MB.
            self.readers[variable.id] = lambda problem: curvature(problem) * self.scale
        else:
            self.costs.append(
                cp.sum(cp.multiply(curvature(self.problem) * self.scale, variable**2))
            )

    def values_for(self, problem: Problem) -> dict[int, Array]:
        return {
            key: np.asarray(read(problem), dtype=np.float64) for key, read in self.readers.items()
        }


def padded(values: Array, size: int) -> Array:
    """Zero rows added up to `size`, since a compiled model's shapes are fixed."""
    whole = np.zeros((size, *values.shape[1:]), order="F")
    whole[: len(values)] = values
    return whole
