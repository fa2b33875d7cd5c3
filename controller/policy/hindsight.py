"""The perfect-information schedule: one QP over the whole window, which sees all of it."""

from collections import Counter
from dataclasses import replace

import numpy as np

from controller.calendar import Array
from controller.market.cbp.events import event_days
from controller.market.cbp.program import Program
from controller.model.case import Case, Deliveries
from controller.model.plan import Plan
from controller.model.schedule import solve_once
from controller.policy.plain_case import (
    CLIFF_STEEPNESS,
    Situation,
    plain_case,
    serving_first,
    with_deliveries,
)
from controller.qp.compiled import SolveReport

# Aiming a hair above the cliff keeps a solver's rounding from falling off it.
_CLIFF_CLEARANCE = 1e-4


def hindsight_case(situation: Situation, natural_kw: Array | None = None) -> Case:
    """`natural_kw` is as in `GridView.deliveries`."""
    program = situation.site.cbp
    case = plain_case(situation)
    if program:
        case = with_deliveries(case, _deliveries(situation, program, natural_kw))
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


def without_programme(situation: Situation) -> Situation:
    return replace(situation, site=replace(situation.site, cbp=None))


def hindsight_plan(situation: Situation) -> tuple[Plan, SolveReport]:
    """Tanks end no lower than they began, if the loads leave any way to refill them."""
    program, natural = situation.site.cbp, None
    if program and not program.raise_baseline:
        natural = solve_once(hindsight_case(without_programme(situation)))[0].grid_kw
    return solve_once(hindsight_case(situation, natural))


def _deliveries(situation: Situation, program: Program, natural_kw: Array | None) -> Deliveries:
    hours = situation.paid_hours_ahead(program, situation.event_hours)
    days = event_days(situation.state.events, situation.site.timezone)
    rows = situation.grid_view.deliveries(program, hours, days, natural_kw)
    months = [situation.month_at(hour) for hour in hours]
    hours_in = Counter(months)
    nominated = np.array([program.nomination(month) for month in months])
    prices = np.array([program.capacity_price(month) / hours_in[month] for month in months])
    zeros = np.zeros(len(hours))
    return Deliveries(
        weights=rows.weights,
        known_kw=rows.known_kw,
        target_kw=program.full_ratio * nominated,
        short_price=prices,
        ramp_kw=zeros,
        short_curvature=zeros,
        surplus_curvature=zeros,
        cliff_kw=max(program.full_ratio - program.cliff_ratio - _CLIFF_CLEARANCE, 0) * nominated,
        cliff_price=CLIFF_STEEPNESS * prices,
    )
