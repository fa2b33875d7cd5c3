"""Delivery rows for two reference policies: the perfect-foresight optimum and the paper's."""

from datetime import timedelta

import numpy as np

from controller.calendar import HOUR, hour_starts, instant_of, local_time
from controller.market.programs.cbp.called import CalledHours
from controller.market.programs.cbp.rules import CLIFF_STEEPNESS
from controller.market.programs.deliveries import Deliveries

# Aim slightly above the cliff, so that solver rounding cannot put delivery below it.
_CLIFF_CLEARANCE = 1e-4
# The paper does not give lambda. With this value, missing a whole month of the longest events by
# 10% costs 10% of the nominal payment, which matches the payment table.
_PENALTY_AT_FULL_MISS = 10.0


def perfect_foresight_deliveries(called: CalledHours) -> Deliveries:
    program, nominated = called.program, called.nominated_kw
    rows = called.rows(called.starts, may_raise=program.raise_baseline)
    prices, zeros = called.prices(called.starts), np.zeros(len(called.starts))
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


def _assumed_hours(called: CalledHours) -> list[int]:
    """Assume an event on the horizon's last eligible day, unless its notice time has passed."""
    program, timeline = called.program, called.view.timeline
    zone, day = timeline.zone, local_time(timeline.end, timeline.zone).date()
    while True:
        first, last = program.in_month(day.month).assumed_hours
        if program.notice.of(instant_of(day, zone, 60 * first), zone) <= timeline.start:
            return []
        hours = hour_starts(day, zone)[first:last]
        if program.may_call(day) and hours[-1] + HOUR <= timeline.end:
            return [int(hour) for hour in hours]
        day -= timedelta(days=1)


def paper_deliveries(called: CalledHours) -> Deliveries:
    program = called.program
    assumed = _assumed_hours(called) if program.raise_baseline else []
    hours = program.paid_hours(sorted({*called.announced, *assumed}), called.view.timeline)
    rows, months = called.rows(hours, may_raise=program.raise_baseline), called.months_of(hours)
    nominated = np.array([program.nomination(month) for month in months])
    prices = np.array([program.net_price(month) for month in months])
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
