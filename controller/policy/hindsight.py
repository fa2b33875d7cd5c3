"""The perfect-information schedule: one QP over the whole window, which sees all of it."""

from dataclasses import replace

from controller.calendar import Array
from controller.model.case import Case
from controller.model.plan import Plan
from controller.model.schedule import solve_once
from controller.policy.plain_case import Situation, plain_case, serving_first, with_programs
from controller.qp.compiled import SolveReport


def hindsight_case(situation: Situation, best_without_kw: Array | None = None) -> Case:
    case = with_programs(plain_case(situation), situation.view("hindsight", None, best_without_kw))
    case = serving_first(case)
    tanks = {
        side: replace(
            case.tanks[side],
            end_kwh=min(case.tanks[side].level_kwh, tank.max_kwh),
            end_short_price=0.9 * case.unmet_prices[side],
        )
        for side, tank in situation.site.plant.tanks.items()
    }
    return replace(case, tanks=tanks)


def hindsight_plan(situation: Situation) -> tuple[Plan, SolveReport]:
    """Tanks end no lower than they began, if the loads leave any way to refill them."""
    best_without = None
    if names := [program.name for program in situation.site.programs if program.needs_best_without]:
        best_without = solve_once(hindsight_case(situation.without(*names)))[0].grid_kw
    return solve_once(hindsight_case(situation, best_without))
