"""The perfect-foresight optimum: one QP over the whole window, with all of it known."""

from dataclasses import replace

from controller.calendar import Array
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.model.schedule import solve_once
from controller.policy.base_problem import PlanningContext, base_problem, loads_first, with_programs
from controller.qp.compiled import SolveReport


def perfect_foresight_problem(
    context: PlanningContext, best_without_kw: Array | None = None
) -> Problem:
    view = context.view("perfect_foresight", None, best_without_kw)
    problem = loads_first(with_programs(base_problem(context), view))
    storage = {
        tank.name: replace(
            problem.storage[tank.name],
            end_kwh=min(problem.storage[tank.name].level_kwh, tank.max_kwh),
            end_short_price=0.9 * problem.unmet_prices[tank.network],
        )
        for tank in context.site.plant.storage
    }
    return replace(problem, storage=storage)


def perfect_foresight_plan(context: PlanningContext) -> tuple[Plan, SolveReport]:
    """Tanks end no lower than they began, if the loads leave any way to refill them."""
    best_without = None
    if names := [program.name for program in context.site.programs if program.needs_best_without]:
        best_without = solve_once(perfect_foresight_problem(context.without(*names)))[0].grid_kw
    return solve_once(perfect_foresight_problem(context, best_without))
