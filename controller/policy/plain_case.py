"""What every policy starts from: the plain costs, with no reserves and no events."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from controller.calendar import HOUR, Array, Timeline, local_time, month_at
from controller.market.cbp.events import event_hours
from controller.market.cbp.program import Program
from controller.market.cbp.rows import GridView
from controller.market.grid_record import typical_by_hour
from controller.market.tariff import ALL_HOURS, DemandCharge
from controller.model.case import Case, Deliveries, PeakTerms, TankTerms
from controller.plant.availability import output_range
from controller.plant.loads import Conditions, no_storage_grid
from controller.plant.machines import SIDES, Side
from controller.site import Site
from controller.state import State

# How much steeper the cost of under-delivery gets at the payment's cliff.
CLIFF_STEEPNESS = 4.0
_SERVICE_MARGIN = 1.5


@dataclass(frozen=True)
class Situation:
    site: Site
    state: State
    timeline: Timeline
    conditions: Conditions
    last_output_kw: Mapping[str, float]
    last_running: Mapping[str, int] | None = None

    @cached_property
    def no_storage_kw(self) -> Array:
        return no_storage_grid(self.site.plant, self.conditions)

    @cached_property
    def grid_view(self) -> GridView:
        timeline = self.timeline
        return GridView(
            timeline, self.state.record, lambda: typical_by_hour(timeline, self.no_storage_kw)
        )

    @cached_property
    def event_hours(self) -> list[int]:
        return event_hours(self.state.events, self.site.timezone)

    @cached_property
    def event_times(self) -> list[datetime]:
        """`event_hours` by the local clock."""
        return [local_time(hour, self.site.timezone) for hour in self.event_hours]

    def month_at(self, instant: int) -> str:
        return month_at(instant, self.site.timezone)

    def paid_hours_ahead(self, program: Program, hours: list[int]) -> list[int]:
        """Those of `hours` that the plan can still act on, in months with a nomination."""
        first, last = self.timeline.start - HOUR, self.timeline.end - HOUR
        ahead = (hour for hour in hours if first < hour <= last)
        return [hour for hour in ahead if program.nomination(self.month_at(hour)) > 0]


def _peak_terms(situation: Situation, charge: DemandCharge) -> PeakTerms:
    months = list(situation.timeline.months)
    program = situation.site.cbp
    cap = program.peak_cap_kw if program and charge.name == ALL_HOURS else None
    dearest = max(program.capacity_prices.values(), default=0.0) if program else 0.0
    return PeakTerms(
        floor_kw=np.eye(1, len(months))[0] * situation.state.peaks_kw[charge.name],
        price=np.array([charge.rate(month) for month in months]),
        cap_kw=np.full(len(months), np.inf if cap is None else cap),
        # More than the programme could ever pay for one more kW of baseline.
        over_cap_price=0.0 if cap is None else 1 + (1 + CLIFF_STEEPNESS) * dearest,
    )


def _plain_tank(situation: Situation, side: Side, steering_price: float) -> TankTerms:
    zeros = np.zeros(situation.timeline.count)
    level = situation.state.levels_kwh[side]
    return TankTerms(
        level_kwh=level,
        reserve_kwh=zeros,
        shortfall_price=zeros + steering_price,
        shortfall_curvature=zeros,
        rate_margin_kw=zeros,
        end_kwh=level,
        end_short_price=0.0,
        end_surplus_price=0.0,
    )


def plain_case(situation: Situation) -> Case:
    site, timeline = situation.site, situation.timeline
    unmet_prices = {side: site.control.unmet_price(side) for side in SIDES}
    # A tank out of bounds is steered back, but never at the price of leaving load unmet.
    steering = {side: price * timeline.step_hours / 200 for side, price in unmet_prices.items()}
    return Case(
        site=site,
        timeline=timeline,
        conditions=situation.conditions,
        ranges={
            group.name: output_range(
                group, situation.state.overrides, timeline, situation.conditions.air
            )
            for group in site.plant.groups
        },
        last_output_kw=situation.last_output_kw,
        tanks={side: _plain_tank(situation, side, steering[side]) for side in site.plant.tanks},
        unmet_prices=unmet_prices,
        peaks={c.name: _peak_terms(situation, c) for c in site.tariff.demand_charges},
        buffer_kw=np.zeros(timeline.count),
        deliveries=None,
        last_running=situation.last_running,
    )


def with_deliveries(case: Case, deliveries: Deliveries) -> Case:
    """Keeps the cap dearer than the cliff: a kW more of peak buys at most a kW more in every
    baseline hour, and a day's more charge for an event."""
    peak = case.peaks[ALL_HOURS]
    baselines = deliveries.cliff_price @ np.maximum(deliveries.weights, 0).sum(axis=1)
    gain = float(baselines + 24 * deliveries.cliff_price.max(initial=0.0))
    if peak.over_cap_price:
        peak = replace(peak, over_cap_price=max(peak.over_cap_price, gain))
    return replace(case, deliveries=deliveries, peaks={**case.peaks, ALL_HOURS: peak})


def serving_first(case: Case, *, before_programme: bool = True) -> Case:
    """Raises the price of unmet load above all that leaving it unmet could save.

    The configured price alone would shed load under a steep demand charge or a short step.
    """
    per_kw = sum(terms.price.max() for terms in case.peaks.values())
    if before_programme:
        per_kw += case.peaks[ALL_HOURS].over_cap_price
        if case.deliveries:
            per_kw += case.deliveries.cliff_price.max(initial=0.0)
    electricity = per_kw / case.timeline.step_hours + max(case.electricity_prices.max(), 0.0)
    gas = case.site.tariff.full_gas_price

    def price(side: Side) -> float:
        savings = (
            (group.power_at(case.conditions.air).max() * electricity + group.gas * gas) / made
            for group in case.site.plant.groups
            if (made := group.supplies(side))
        )
        hoarding = 0.0
        if terms := case.tanks.get(side):
            hoarding = terms.shortfall_price.sum() + sum(worth.prices[0] for worth in terms.worths)
        needed = _SERVICE_MARGIN * (max(savings, default=0.0) + hoarding)
        return float(max(case.unmet_prices[side], needed))

    return replace(case, unmet_prices={side: price(side) for side in SIDES})
