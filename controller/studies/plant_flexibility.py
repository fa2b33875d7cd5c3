"""How far the plant could lower or raise its grid load, and at what cost.

The step's own model gets one more piece, and a reward for `shift` above every other price:

    direction * (grid - planned grid) >= shift   in each interval of the window
    unmet load, broken reserves and broken forcing are nowhere worse than in the plan
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from controller.advice.decision import Decision
from controller.calendar import Array, local_time
from controller.errors import SolveError
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.model.schedule import build, compile_model, read_plan, structure
from controller.model.storage import charge_from
from controller.plant.machines import NOISE, Group
from controller.policy.costing import Costing
from controller.qp.solvers import Solve, solve, solver_order
from controller.staging.rounding import with_min_times

DURATIONS_HOURS = (1, 2, 4)
DIRECTIONS = {"shed": -1, "raise": 1}
_REWARD_USD_PER_KW = 2000.0
# This allows for rounding error in a solved plan, and is in the model's units.
_SLACK = 1e-5


@dataclass(frozen=True)
class Shift:
    """A change of grid load held throughout a window. Costs are against the step's plan."""

    kw: float
    energy_usd: float
    demand_usd: float
    cbp_usd: float
    """The cost under all programmes, not only the CBP."""
    plan: Plan
    """The plan that delivers the shift and recovers afterwards."""

    @property
    def cost_usd(self) -> float:
        return self.energy_usd + self.demand_usd + self.cbp_usd


class _ShiftModel:
    def __init__(self, problem: Problem) -> None:
        self.model = model = build(problem, reusable=True)
        self.given: dict[str, cp.Parameter] = {}
        plant, named = problem.site.plant, model.variables
        shift = model.variable("shift", 0, size=1)
        moved = cp.multiply(self._figure("direction"), model.grid) - self._figure("planned")
        model.constraints.append(moved >= self._figure("window") * cp.sum(shift))
        model.costs.append(-_REWARD_USD_PER_KW * cp.sum(shift))
        for network in plant.networks:
            model.constraints.append(named[f"unmet {network}"] <= self._figure(f"unmet {network}"))
        for name in problem.storage:
            charge: Any = charge_from(named.__getitem__, name)
            model.constraints.append(charge >= self._figure(f"charge {name}"))
        for name in (f"output {group.name}" for group in plant.groups):
            model.constraints.append(named[name] >= self._figure(name))
        for name in (f"given {battery.name}" for battery in plant.batteries):
            model.constraints.append(named[name] <= self._figure(name))
        for name in (group.name for group in plant.generators):
            model.constraints.append(named[f"output {name}"] <= self._figure(f"most {name}"))
        self.compiled = compile_model(model)

    def _figure(self, name: str) -> cp.Parameter:
        self.given[name] = cp.Parameter(self.model.count)
        return self.given[name]

    def _limits(self, problem: Problem, plan: Plan) -> dict[str, Array]:
        scale, limits = self.model.scale, {}
        for network in plan.unmet_kw:
            unmet = plan.unmet_kw[network] / scale
            limits[f"unmet {network}"] = np.where(unmet > _SLACK / 100, unmet + _SLACK, 0.0)
        for tank in problem.site.plant.storage:
            kept = np.minimum(plan.level_kwh[tank.name] - tank.min_kwh, plan.reserve_kwh[tank.name])
            limits[f"charge {tank.name}"] = kept / scale - _SLACK
        for name, span in problem.ranges.items():
            held = np.minimum(np.minimum(span.least_kw, span.most_kw), plan.output_kw[name])
            limits[f"output {name}"] = held / scale - _SLACK
        return limits

    def furthest(
        self, problem: Problem, plan: Plan, direction: int, steps: int, run: Solve
    ) -> Plan:
        window = (np.arange(self.model.count) < steps).astype(float)
        figures = self._limits(problem, plan) | {
            "window": window,
            "direction": direction * window,
            "planned": window * (direction * plan.grid_kw / self.model.scale - 10 * _SLACK),
        }
        for battery in problem.site.plant.batteries:
            # The reward would pay a full battery to charge and discharge at once.
            most = np.where(direction * window > 0, plan.discharge_kw[battery.name], np.inf)
            most = np.clip(most, 0, battery.max_rate_kw) / self.model.scale
            figures[f"given {battery.name}"] = most + _SLACK
        plant, scale = problem.site.plant, self.model.scale

        def solved(most_kw: Mapping[Group, Array]) -> Plan:
            given = figures | {f"most {group.name}": kw / scale for group, kw in most_kw.items()}
            values = {self.given[name].id: value for name, value in given.items()}
            values = self.model.values_for(problem) | values
            answer = self.compiled.solve(values, solver_order("piqp"), run)
            return read_plan(self.model, answer, problem)

        most_kw = {
            group: np.full(self.model.count, group.capacity_kw) for group in plant.generators
        }
        moved = solved(most_kw)
        # The QP may run part of a generator to fit under the export limit, which no real one can.
        is_limited = (window > 0) & (
            moved.grid_kw < 100 * _SLACK * scale - plant.grid.export_limit_kw
        )
        for group in (group for group in plant.generators if group.min_load):
            able = np.floor(
                moved.output_kw[group.name] / (group.min_load * group.machine_kw) + NOISE
            )
            whole_kw = np.maximum(able * group.machine_kw, plan.output_kw[group.name])
            most_kw[group] = np.where(is_limited, whole_kw + _SLACK * scale, most_kw[group])
        is_whole = all(
            (moved.output_kw[g.name] <= kw + _SLACK * scale).all() for g, kw in most_kw.items()
        )
        return moved if is_whole else solved(most_kw)


class PlantFlexibility:
    """Compiles each problem structure once, so keep one for each site. It is not thread-safe."""

    def __init__(self, run_solver: Solve = solve) -> None:
        self._run = run_solver
        self._models: dict[Hashable, _ShiftModel] = {}

    def shift(self, decision: Decision, direction: int, hours: float) -> Shift:
        """Shifts the load down (-1) or up (1), starting in the decision's interval. Raises
        `SolveError` if there is no answer."""
        plan, state = decision.plan, decision.state
        if decision.problem is None or plan is None or state is None:
            raise SolveError("this step has no plan to depart from")
        steps = round(hours / plan.timeline.step_hours)
        if not 0 < steps <= plan.timeline.count:
            raise SolveError(f"the plan does not reach {hours:g} hours ahead")
        problem = with_min_times(decision.problem, state, decision.memory.machines)
        shape = structure(problem)
        if shape not in self._models:
            self._models[shape] = _ShiftModel(problem)
        moved = self._models[shape].furthest(problem, plan, direction, steps, self._run)
        kw = float((direction * (moved.grid_kw - plan.grid_kw))[:steps].min())
        if kw < 100 * _SLACK * self._models[shape].model.scale:
            return Shift(0.0, 0.0, 0.0, 0.0, plan)
        costing = Costing(problem, state)
        return Shift(
            kw=kw,
            energy_usd=costing.energy_usd(moved) - costing.energy_usd(plan),
            demand_usd=costing.demand_usd(moved) - costing.demand_usd(plan),
            cbp_usd=costing.programs_usd(moved) - costing.programs_usd(plan),
            plan=moved,
        )

    def estimate(self, decision: Decision) -> dict[str, Any]:
        """Returns plain JSON. A figure that cannot be computed is None, and `plant_error` says
        why."""
        figures: dict[str, Any] = {}
        if decision.plan is not None:
            timeline = decision.plan.timeline
            figures["plant_from"] = local_time(timeline.start, timeline.zone).isoformat()
        for name, direction in DIRECTIONS.items():
            shifts: dict[str, Shift | None] = {}
            for hours in DURATIONS_HOURS:
                try:
                    shifts[f"{hours}h"] = self.shift(decision, direction, hours)
                except SolveError as error:
                    shifts[f"{hours}h"] = None
                    figures.setdefault("plant_error", str(error))
            for figure in ("kw", "cost_usd", "energy_usd", "demand_usd", "cbp_usd"):
                figures[f"plant_{name}_{figure}"] = {
                    span: shift and round(getattr(shift, figure), 1) + 0.0
                    for span, shift in shifts.items()
                }
        return figures
