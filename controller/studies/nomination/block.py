"""The controller's model of one season, as matrices that a larger program can stack."""

from collections.abc import Mapping

import cvxpy as cp
import numpy as np

from controller.calendar import Array, Ints
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.model.schedule import build, read_plan
from controller.qp.compiled import Answer, CompiledQp, SolveReport


class Block(CompiledQp):
    """A season's QP, compiled once for all the event calendars and weights that it is solved
    for."""

    def __init__(self, problem: Problem, ceilings: Mapping[str, Array]) -> None:
        """`ceilings` are further upper bounds, by variable name and in the model's own units."""
        self.problem, self._model = problem, build(problem)
        model = self._model
        held = [model.variables[name] <= most for name, most in ceilings.items()]
        linear = cp.Problem(cp.Minimize(sum(model.costs)), [*model.constraints, *held])
        super().__init__(linear, model.squares)
        self._reduced = self.reduce({})
        self.qp, self.scale = self._reduced.qp, model.scale

    def _span(self, name: str) -> slice:
        variable = self._model.variables[name]
        first = self.variable_columns[variable.id]
        return slice(first, first + variable.size)

    def columns(self, name: str) -> Ints:
        """Where a variable's entries lie in `qp`, leaving out those that its bounds fix."""
        free, span = self._reduced.free, self._span(name)
        return (np.cumsum(free) - 1)[span][free[span]]

    def value(self, name: str, x: Array) -> Array:
        return self._reduced.restore(x)[self._span(name)]

    def plan(self, x: Array, report: SolveReport) -> Plan:
        answer = Answer(self._reduced.restore(x), report, self.variable_columns)
        return read_plan(self._model, answer, self.problem)

    def capacity_values(self, gradient: Array) -> dict[str, float]:
        """USD saved by one more usable kWh of each tank ("inside NAME") and one more kW of each
        group ("output NAME"): the shadow prices of their limits, summed over the intervals."""
        plant = self.problem.site.plant
        names = [f"inside {tank.name}" for tank in plant.storage]
        names += [f"output {group.name}" for group in plant.groups]
        return {name: float(np.maximum(-gradient[self.columns(name)], 0).sum()) for name in names}
