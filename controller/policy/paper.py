"""Algorithm 1 of de Chalendar, Glynn and Benson, read literally."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from controller.calendar import HOUR, hour_starts, local_time
from controller.market.cbp.events import event_days
from controller.market.cbp.program import Program
from controller.model.case import Case, Deliveries
from controller.outlook import Outlook
from controller.policy.headroom import buffer_kw
from controller.policy.plain_case import Situation, plain_case, serving_first

# The paper leaves lambda open. With this one, missing a whole month of the longest events by 10%
# costs 10% of the nominal payment, as the payment table has it.
_PENALTY_AT_FULL_MISS = 10.0


def paper_case(situation: Situation, outlook: Outlook) -> Case:
    site = situation.site
    buffer = buffer_kw(situation, outlook)
    buffered = replace(situation.conditions, electric=situation.conditions.electric + buffer)
    situation = replace(situation, conditions=buffered)
    case = serving_first(plain_case(situation), before_programme=False)
    # "Half full at the end" is priced just under unmet load, so that the QP always has a solution.
    tanks = {
        side: replace(
            case.tanks[side],
            end_kwh=float(np.clip(tank.capacity_kwh / 2, tank.min_kwh, tank.max_kwh)),
            end_short_price=0.9 * case.unmet_prices[side],
            end_surplus_price=0.9 * case.unmet_prices[side],
        )
        for side, tank in site.plant.tanks.items()
    }
    deliveries = _deliveries(situation, site.cbp) if site.cbp else None
    return replace(case, tanks=tanks, deliveries=deliveries)


def _assumed_hours(situation: Situation, program: Program) -> list[int]:
    """An event on the last workday that fits in the horizon, unless its notice has passed."""
    zone, timeline = situation.site.timezone, situation.timeline
    day = local_time(timeline.end, zone).date()
    while program.notice_of(day, zone) > timeline.start:
        hours = hour_starts(day, zone)[slice(*program.assumed_hours)]
        if day in program.workdays and hours[-1] + HOUR <= timeline.end:
            return [int(hour) for hour in hours]
        day -= timedelta(days=1)
    return []


def _deliveries(situation: Situation, program: Program) -> Deliveries:
    assumed = _assumed_hours(situation, program) if program.raise_baseline else []
    hours = situation.paid_hours_ahead(program, sorted({*situation.event_hours, *assumed}))
    rows = situation.grid_view.deliveries(
        program,
        hours,
        event_days(situation.state.events, situation.site.timezone),
        None if program.raise_baseline else situation.no_storage_kw,
    )
    months = [situation.month_at(hour) for hour in hours]
    nominated = np.array([program.nomination(month) for month in months])
    prices = np.array([program.capacity_price(month) for month in months])
    full_month = program.max_days_per_month * program.max_event_hours
    curvature = _PENALTY_AT_FULL_MISS * prices / (nominated * full_month)
    zeros = np.zeros(len(hours))
    return Deliveries(
        weights=rows.weights,
        known_kw=rows.known_kw,
        target_kw=nominated,
        short_price=zeros,
        short_curvature=curvature,
        surplus_curvature=curvature,
        ramp_kw=100 * nominated,
        cliff_kw=zeros,
        cliff_price=200 * nominated * curvature,
    )
