"""Puts the pieces together, and turns a case into a plan."""

from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np

from controller.calendar import Array
from controller.model.balances import add_balances
from controller.model.builder import Builder
from controller.model.delivery import add_deliveries, delivery_slots
from controller.model.demand import add_demand_charges, peak_slots
from controller.model.machines import add_machines
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.model.tanks import add_tanks, charge_from
from controller.plant.machines import SIDES
from controller.qp.compiled import Answer, CompiledQp, SolveReport
from controller.qp.solvers import Solve, solve, solver_order

PIECES: tuple[Callable[[Builder], None], ...] = (
    add_machines,
    add_tanks,
    add_balances,
    add_demand_charges,
    add_deliveries,
)


def build(problem: Problem, *, reusable: bool = False) -> Builder:
    model = Builder(problem, reusable=reusable)
    for add in PIECES:
        add(model)
    return model


def compile_model(model: Builder) -> CompiledQp:
    return CompiledQp(cp.Problem(cp.Minimize(sum(model.costs)), model.constraints))


def solve_once(problem: Problem) -> tuple[Plan, SolveReport]:
    """For a long timeline, where parameters would only slow the compilation."""
    model = build(problem)
    answer = compile_model(model).solve({}, solver_order(problem.site.control.solver))
    for variable in model.variables.values():
        variable.value = answer.value(variable)
    usd = model.scale * float(cp.Minimize(sum(model.costs)).value)
    return read_plan(model, answer, problem), replace(answer.report, objective_usd=usd)


class Scheduler:
    """Solves one site's cases, compiling each shape of problem only once."""

    def __init__(self, run: Solve = solve) -> None:
        self._run = run
        self._compiled: dict[tuple[int, ...], tuple[Builder, CompiledQp]] = {}

    def solve(self, problem: Problem) -> tuple[Plan, SolveReport]:
        shape = (problem.timeline.count, delivery_slots(problem), *peak_slots(problem).values())
        if shape not in self._compiled:
            model = build(problem, reusable=True)
            self._compiled[shape] = model, compile_model(model)
        model, compiled = self._compiled[shape]
        solvers = solver_order(problem.site.control.solver)
        answer = compiled.solve(model.values_for(problem), solvers, self._run)
        return read_plan(model, answer, problem), answer.report


def read_plan(model: Builder, answer: Answer, problem: Problem) -> Plan:
    def read(name: str) -> Array:
        return answer.value(model.variables[name]) * model.scale

    plant = problem.site.plant
    grid = read("grid")
    rejected = [read(f"rejected {group.name}") for group in plant.groups if group.rejects_heat]
    return Plan(
        timeline=problem.timeline,
        conditions=problem.conditions,
        output_kw={group.name: read(f"output {group.name}") for group in plant.groups},
        level_kwh={s: tank.min_kwh + charge_from(read, s) for s, tank in plant.tanks.items()},
        discharge_kw={side: read(f"discharge {side}") for side in plant.tanks},
        unmet_kw={side: read(f"unmet {side}") for side in SIDES},
        grid_kw=grid,
        rejected_kw=np.sum(rejected, axis=0) if rejected else None,
        opening_kwh={side: terms.level_kwh for side, terms in problem.tanks.items()},
        reserve_kwh={side: terms.reserve_kwh for side, terms in problem.tanks.items()},
        buffer_kw=problem.buffer_kw,
        grid_limit_kw=_grid_limits(problem, grid + problem.buffer_kw),
    )


def _grid_limits(problem: Problem, demand_kw: Array) -> Array:
    limits = np.full(problem.timeline.count, np.inf)
    for terms in problem.peaks.values():
        by_interval = np.where(terms.covers, terms.peaks_kw(demand_kw)[:, None], np.inf)
        limits = np.minimum(limits, by_interval.min(axis=0))
    return limits
