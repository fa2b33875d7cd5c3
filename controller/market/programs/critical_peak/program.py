"""charge = price * each kWh in the hours of a critical-peak day, on top of the tariff's price"""

from dataclasses import dataclass
from datetime import date
from typing import ClassVar

import numpy as np

from controller.calendar import instant_of
from controller.market.programs.events import Event
from controller.market.programs.interface import Program
from controller.market.programs.planning import PlanView, Terms
from controller.market.programs.settling import EventReadings, Ledger, Line, Outcome, Settlement


@dataclass(frozen=True)
class CriticalPeak(Program):
    price: float
    """USD per kWh."""
    minutes: tuple[int, int] = (0, 0)
    days: tuple[date, ...] = ()
    """The days listed in the site file, each covering `minutes`. Other days arrive as events."""

    event_label: ClassVar[str] = "critical-peak price"
    is_voluntary: ClassVar[bool] = False

    def _listed(self, zone: str) -> list[Event]:
        spans = ([instant_of(day, zone, minute) for minute in self.minutes] for day in self.days)
        return [Event("", start, end, self.name) for start, end in spans]

    def terms(self, view: PlanView) -> Terms:
        timeline = view.timeline
        # A backtest must not know of a listed day before its notice.
        known = [
            event
            for event in self._listed(timeline.zone)
            if view.policy == "perfect_foresight"
            or self.notice.of(event.start, timeline.zone) <= timeline.start
        ]
        calls = self.calls([*view.events, *known], timeline)
        shares = sum((timeline.share_of(c.start, c.end) for c in calls), np.zeros(timeline.count))
        return Terms(calls, self.price * shares)

    def month_at(self, instant: int, ledger: Ledger) -> str:
        return ledger.cycles.at(instant, ledger.zone).month

    def _outcome(self, event: EventReadings) -> Outcome:
        kwh = float(event.grid_kw @ event.hours)
        return Outcome(event.start, event.end, kwh / event.hours.sum(), None, -self.price * kwh)

    def settle(self, ledger: Ledger, month: str) -> Settlement | None:
        cycle = ledger.cycles.of(month, ledger.zone)
        if (span := ledger.reach(cycle.start, cycle.end)) is None:
            return None
        events = ledger.readings([*self.own(ledger.events), *self._listed(ledger.zone)], span)
        if not events:
            return None
        outcomes = [self._outcome(event) for event in events if event.grid_kw.size]
        unread = sum(event.unread_hours for event in events)
        usd = sum(outcome.paid_usd for outcome in outcomes)
        line = Line(
            self.heading,
            f"{-usd / self.price:,.0f} kWh",
            f"{self.price:g} {self.currency}/kWh",
            usd,
        )
        note = f"{unread:g} critical-peak hours have no reading, and are not charged."
        notes = (note,) if unread else ()
        return Settlement(
            self.name, self.title, month, (line,), tuple(outcomes), notes=notes, is_final=not notes
        )
