"""The event hours that a plan can still act on, and what it would be paid for them."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.calendar import HOUR, Array, local_time, month_at
from controller.market.days import day_number
from controller.market.programs.cbp.rules import CbpRules
from controller.market.programs.deliveries import shortfall_cost
from controller.market.programs.events import Event, event_hours, joined_events
from controller.market.programs.planning import Call, PlanView, Terms
from controller.market.programs.rows import Rows


@dataclass(frozen=True)
class CalledHours:
    program: CbpRules
    view: PlanView

    @cached_property
    def announced(self) -> list[int]:
        """The start of every announced event hour, including past ones."""
        return event_hours(self.program.own(self.view.events), self.view.timeline.zone)

    @cached_property
    def starts(self) -> list[int]:
        return self.program.paid_hours(self.announced, self.view.timeline)

    @property
    def calls(self) -> tuple[Call, ...]:
        spans = joined_events(Event("", start, start + HOUR) for start in self.starts)
        return tuple(
            Call(self.program.name, self.program.event_label, s.start, s.end) for s in spans
        )

    def months_of(self, hours: list[int]) -> list[str]:
        return [month_at(hour, self.view.timeline.zone) for hour in hours]

    @cached_property
    def nominated_kw(self) -> Array:
        return np.array([self.program.nomination(month) for month in self.months_of(self.starts)])

    def prices(self, among: list[int]) -> Array:
        """USD per kW in each hour, with each month's payment split over its hours in `among`."""
        counts, months = Counter(self.months_of(among)), self.months_of(self.starts)
        return np.array([self.program.net_price(month) / counts[month] for month in months])

    def rows(self, hours: list[int], *, may_raise: bool) -> Rows:
        view, rule = self.view, self.program.baseline
        return view.grid.deliveries(
            rule, hours, view.event_days, view.natural_kw, may_raise=may_raise
        )

    @cached_property
    def _as_settled(self) -> Rows:
        return self.rows(self.starts, may_raise=True)

    def ratios(self, grid_kw: Array) -> Array:
        """Each hour's delivered power divided by the nominated power."""
        return self._as_settled.at(grid_kw) / self.nominated_kw if self.starts else np.zeros(0)

    def payment_usd(self, grid_kw: Array) -> float:
        """The capacity payment, assuming that the month has no further event."""
        shares = self.program.planned_share(self.ratios(grid_kw))
        return float(self.nominated_kw * self.prices(self.announced) @ shares)

    @property
    def surcharge(self) -> Array | None:
        """The energy payment, as a price on the grid load. It leaves out the payment's limits."""
        program, timeline = self.program, self.view.timeline
        if not self.starts or not any(program.energy_price.prices):
            return None
        days = [day_number(local_time(hour, timeline.zone).date()) for hour in self.starts]
        prices = program.own_share * program.energy_price.on(np.array(days))
        weights = self.rows(self.starts, may_raise=program.raise_baseline).weights
        return np.asarray(-prices @ weights / timeline.step_hours)


@dataclass(frozen=True, kw_only=True)
class BidTerms(Terms):
    called: CalledHours

    def cost_usd(self, grid_kw: Array) -> float:
        """The expected loss in events not yet called, minus the payment for those called."""
        timeline, lost = self.called.view.timeline, 0.0
        if self.rows:
            in_event = np.zeros(timeline.count, dtype=bool)
            for call in self.calls:
                in_event |= timeline.between(call.start, call.end)
            is_uncalled = ~(self.rows.weights[:, in_event] < 0).any(axis=1)
            lost = float(shortfall_cost(self.rows, grid_kw)[0][is_uncalled].sum())
        return lost - (self.called.payment_usd(grid_kw) if self.calls else 0.0)

    def delivery_ratios(self, grid_kw: Array, until: int) -> Array:
        return self.called.ratios(grid_kw)[np.array(self.called.starts) < until]

    def most_grid_kw(self, grid_kw: Array) -> float | None:
        unpaid = max(self.called.ratios(grid_kw)[0] - self.called.program.full_ratio, 0.0)
        return float(grid_kw[0] + unpaid * self.called.nominated_kw[0])

    def why_now(self, call: Call, until: str, grid_kw: Array) -> str:
        ratio, running = max(self.called.ratios(grid_kw)[0], 0.0), f"a CBP event runs until {until}"
        if ratio >= 0.995:
            return f"{running} and this delivers {ratio:.0%} of the bid"
        return f"{running}, though this delivers only {ratio:.0%} of the bid"
