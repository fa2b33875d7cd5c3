"""What a plan would cost in real money, to hold one plan against another for the same case."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.calendar import HOUR, Array, Mask
from controller.market.bills import gas_use
from controller.market.cbp.events import event_days
from controller.market.cbp.rows import Rows
from controller.model.balances import electricity_prices
from controller.model.case import Case
from controller.model.plan import Plan
from controller.plant.equipment import Side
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
        # A plan that aims at a step of the payment table may miss it by a solver's rounding.
        ratios = self.delivery_ratios(plan) + 1e-6
        return float(self._event_terms[2] @ self.case.site.cbp.share(ratios))

    def _shortfall_kw(self, plan: Plan) -> tuple[Array, Array, Array]:
        """Each of the policy's delivery rows, split into its three priced parts."""
        if (rows := self.case.deliveries) is None:
            return np.zeros(0), np.zeros(0), np.zeros(0)
        short = np.maximum(rows.target_kw - rows.known_kw - rows.weights @ plan.grid_kw, 0)
        ramp = np.minimum(short, rows.ramp_kw)
        middle = np.minimum(short - ramp, rows.cliff_kw)
        return ramp, middle, short - ramp - middle

    def baseline_worth(self, plan: Plan) -> Array:
        """What the policy expects one more kW in each interval to earn from events, in USD."""
        if (rows := self.case.deliveries) is None:
            return np.zeros(self.case.timeline.count)
        ramp, middle, deep = self._shortfall_kw(plan)
        slope = np.where(middle > 0, rows.short_price, 2 * rows.short_curvature * ramp)
        worth: Array = np.where(deep > 0, rows.cliff_price, slope) @ rows.weights
        return worth

    def cbp_usd(self, plan: Plan) -> float:
        """What the policy expects to lose in events not yet called, less the payment."""
        if (rows := self.case.deliveries) is None:
            return -self.cbp_payment_usd(plan)
        ramp, middle, deep = self._shortfall_kw(plan)
        lost = rows.short_curvature * ramp**2 + rows.short_price * middle + rows.cliff_price * deep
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
        gas = (
            gas_use(self.case.site.plant, plan.output_kw).sum()
            * self.case.site.tariff.full_gas_price
        )
        bought = self.case.timeline.step_hours * (self._prices @ plan.grid_kw + gas)
        left = sum(self._worth(side) * level[-1] for side, level in plan.level_kwh.items())
        return float(bought - left)

    def total_usd(self, plan: Plan) -> float:
        return self.energy_usd(plan) + self.demand_usd(plan) + self.cbp_usd(plan)

    @cached_property
    def _prices(self) -> Array:
        return electricity_prices(self.case)

    def _worth(self, side: Side) -> float:
        """The cheapest way to put a kWh back, at the mean price."""
        price = float(self._prices.mean())
        costs = (
            (group.power * price + group.gas * self.case.site.tariff.full_gas_price)
            / group.supplies(side)
            for group in self.case.site.plant.groups
            if group.supplies(side)
        )
        return min(costs, default=0.0)
