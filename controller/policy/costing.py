"""What a plan would cost in real money, to hold one plan against another for the same case."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.calendar import HOUR, Array, Mask
from controller.market.bills import gas_use
from controller.market.cbp.events import event_days
from controller.market.cbp.rows import Rows
from controller.model.case import Case
from controller.model.delivery import shortfall_cost
from controller.model.plan import Plan
from controller.policy.plain_case import Situation
from controller.state import State


@dataclass(frozen=True)
class Costing:
    case: Case
    state: State

    @cached_property
    def _situation(self) -> Situation:
        case = self.case
        return Situation(case.site, self.state, case.timeline, case.conditions, {})

    @cached_property
    def event_hours(self) -> list[int]:
        """The announced, paid event hours that the plan can still act on."""
        program, situation = self.case.site.cbp, self._situation
        return situation.paid_hours_ahead(program, situation.event_hours) if program else []

    @cached_property
    def in_event(self) -> Mask:
        during = np.zeros(self.case.timeline.count, dtype=bool)
        for hour in self.event_hours:
            during |= self.case.timeline.between(hour, hour + HOUR)
        return during

    @cached_property
    def _event_terms(self) -> tuple[Rows, Array, Array] | None:
        """Each event hour's delivery, its nomination, and its part of the month's payment."""
        site, situation = self.case.site, self._situation
        if site.cbp is None or not self.event_hours:
            return None
        days = event_days(self.state.events, site.timezone)
        months = [situation.month_at(hour) for hour in self.event_hours]
        hours_in = Counter(situation.month_at(hour) for hour in situation.event_hours)
        nominated = np.array([site.cbp.nomination(month) for month in months])
        prices = np.array([site.cbp.capacity_price(month) / hours_in[month] for month in months])
        rows = situation.grid_view.deliveries(site.cbp, self.event_hours, days)
        return rows, nominated, nominated * prices

    def delivery_ratios(self, plan: Plan) -> Array:
        """Delivered over nominated, for each of `event_hours`."""
        if self._event_terms is None:
            return np.zeros(0)
        rows, nominated, _ = self._event_terms
        ratios: Array = (rows.weights @ plan.grid_kw + rows.known_kw) / nominated
        return ratios

    def cbp_payment_usd(self, plan: Plan) -> float:
        """For `event_hours`, as if the month had no further event."""
        if self._event_terms is None or self.case.site.cbp is None:
            return 0.0
        shares = self.case.site.cbp.planned_share(self.delivery_ratios(plan))
        return float(self._event_terms[2] @ shares)

    def baseline_worth(self, plan: Plan) -> Array:
        """What the policy expects one more kW in each interval to earn from events, in USD."""
        if (rows := self.case.deliveries) is None:
            return np.zeros(self.case.timeline.count)
        worth: Array = shortfall_cost(rows, plan.grid_kw)[1] @ rows.weights
        return worth

    def cbp_usd(self, plan: Plan) -> float:
        """What the policy expects to lose in events not yet called, less the payment."""
        if (rows := self.case.deliveries) is None:
            return -self.cbp_payment_usd(plan)
        lost, _ = shortfall_cost(rows, plan.grid_kw)
        uncalled = ~(rows.weights[:, self.in_event] < 0).any(axis=1)
        return float(lost[uncalled].sum()) - self.cbp_payment_usd(plan)

    def demand_usd(self, plan: Plan) -> float:
        timeline, total = self.case.timeline, 0.0
        for charge in self.case.site.tariff.demand_charges:
            demand = (plan.grid_kw + plan.buffer_kw) * charge.period.covers(timeline)
            floor = self.state.peaks_kw[charge.name]
            for month, inside in timeline.months.items():
                total += charge.rate(month) * demand[inside].max(initial=floor)
                floor = 0.0
        return float(total)

    def energy_usd(self, plan: Plan) -> float:
        """Electricity, gas and carbon, less the worth of what is left in the tanks."""
        case = self.case
        gas = gas_use(case.site.plant, plan.output_kw).sum() * case.site.tariff.full_gas_price
        bought = case.timeline.step_hours * (case.electricity_prices @ plan.grid_kw + gas)
        left = sum(case.refill_price(side) * level[-1] for side, level in plan.level_kwh.items())
        return float(bought - left)

    def total_usd(self, plan: Plan) -> float:
        return self.energy_usd(plan) + self.demand_usd(plan) + self.cbp_usd(plan)
