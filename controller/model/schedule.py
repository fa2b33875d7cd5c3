"""Puts the pieces together, and turns a problem into a plan."""

from collections.abc import Callable, Hashable
from dataclasses import replace

import cvxpy as cp
import numpy as np

from controller.calendar import Array
from controller.model.balances import add_balances
from controller.model.builder import Builder
from controller.model.delivery import add_deliveries, delivery_slots
from controller.model.demand import add_demand_charges, peak_structure
from controller.model.grid import add_grid, grid_structure
from controller.model.machines import add_machines, group_structure
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.model.storage import add_storage, charge_from, storage_structure
from controller.qp.compiled import Answer, CompiledQp, SolveReport
from controller.qp.solvers import Solve, solve, solver_order

PIECES: tuple[Callable[[Builder], None], ...] = (
    add_machines,
    add_storage,
    add_grid,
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
    return CompiledQp(cp.Problem(cp.Minimize(sum(model.costs)), model.constraints), model.squares)


def solve_once(problem: Problem) -> tuple[Plan, SolveReport]:
    """Solves without parameters, which would only slow the compilation of a long timeline. The
    committed groups have whole machines."""
    model = build(problem)
    compiled = compile_model(model)
    if model.whole:
        return _solved(model, compiled.solve_whole({}, model.whole), problem)
    return _solved(model, compiled.solve({}, solver_order(problem.site.control.solver)), problem)


def _solved(model: Builder, answer: Answer, problem: Problem) -> tuple[Plan, SolveReport]:
    report = replace(answer.report, objective_usd=model.scale * answer.objective)
    return read_plan(model, answer, problem), report


def structure(problem: Problem) -> Hashable:
    """The key of a compiled model: problems with the same structure differ only in parameters."""
    plant, timeline = problem.site.plant, problem.timeline
    return (
        (timeline.count, timeline.step_minutes, delivery_slots(problem), peak_structure(problem)),
        tuple(map(group_structure, plant.groups)),
        grid_structure(problem),
        tuple(storage_structure(tank, problem.storage[tank.name]) for tank in plant.storage),
    )


class Scheduler:
    """Solves problems, and compiles each structure only once."""

    def __init__(self, run: Solve = solve) -> None:
        self._run = run
        self._compiled: dict[Hashable, tuple[Builder, CompiledQp]] = {}

    def solve(self, problem: Problem) -> tuple[Plan, SolveReport]:
        shape = structure(problem)
        if shape not in self._compiled:
            model = build(problem, reusable=True)
            self._compiled[shape] = model, compile_model(model)
        model, compiled = self._compiled[shape]
        solvers = solver_order(problem.site.control.solver)
        answer = compiled.solve(model.values_for(problem), solvers, self._run)
        return _solved(model, answer, problem)


def read_plan(model: Builder, answer: Answer, problem: Problem) -> Plan:
    def read(name: str) -> Array:
        return answer.value(model.variables[name]) * model.scale

    plant, grid, rejected = problem.site.plant, read("grid"), dict[str, Array]()
    for group in plant.groups:
        for network in group.mode.rejects:
            rejected[network] = rejected.get(network, 0) + read(f"rejected {network} {group.name}")
    committed = (group for group in plant.groups if group.is_committed)
    discharge = {name: read(f"discharge {name}") for name in problem.storage}
    buffer = problem.buffer_kw
    for battery in plant.batteries:
        buffer = np.maximum(buffer - battery.max_rate_kw + discharge[battery.name], 0)
    return Plan(
        timeline=problem.timeline,
        conditions=problem.conditions,
        output_kw={group.name: read(f"output {group.name}") for group in plant.groups},
        level_kwh={t.name: t.min_kwh + charge_from(read, t.name) for t in plant.storage},
        discharge_kw=discharge,
        unmet_kw={network: read(f"unmet {network}") for network in plant.networks},
        grid_kw=grid,
        rejected_kw=rejected,
        running={g.name: read(f"count {g.name}") / model.scale for g in committed},
        solar_used_kw=read("solar") if plant.solar else np.zeros(model.count),
        opening_kwh={name: terms.level_kwh for name, terms in problem.storage.items()},
        reserve_kwh={name: terms.reserve_kwh for name, terms in problem.storage.items()},
        buffer_kw=buffer,
        grid_limit_kw=_grid_limits(problem, grid + buffer),
    )


def _grid_limits(problem: Problem, demand_kw: Array) -> Array:
    limits = np.full(problem.timeline.count, np.inf)
    for terms in problem.peaks.values():
        by_interval = np.where(terms.covers, terms.peaks_kw(demand_kw)[:, None], np.inf)
        limits = np.minimum(limits, by_interval.min(axis=0))
    return limits
