"""payment = price * max(sum over an event's hours of (baseline - load), 0)

The plan earns that price for each kWh shed in the event, and nothing for raising the baseline.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from controller.calendar import HOUR, interval_start
from controller.market.programs.baseline import Baseline, MeasuredHour, measure
from controller.market.programs.events import event_days, joined_events
from controller.market.programs.interface import Program
from controller.market.programs.planning import PlanView, Terms
from controller.market.programs.settling import Ledger, Line, Outcome, Settlement, estimate_notes


@dataclass(frozen=True)
class Emergency(Program):
    price: float
    """USD per kWh shed."""
    baseline: Baseline = field(default_factory=Baseline)

    event_label: ClassVar[str] = "emergency event"

    @property
    def record_days(self) -> int:
        return self.baseline.record_days

    def terms(self, view: PlanView) -> Terms:
        timeline, calls = view.timeline, self.calls(view.events, view.timeline)
        is_paid = np.zeros(timeline.count, dtype=bool)
        for call in calls:  # each clock hour that it touches counts in full
            first, last = (interval_start(t, 60, timeline.zone) for t in (call.start, call.end - 1))
            is_paid |= timeline.between(first, last + HOUR)
        return Terms(calls, self.price * is_paid)

    def _outcome(self, called: list[int], hours: list[MeasuredHour]) -> Outcome:
        load, baseline = np.mean([(h.load_kw, h.baseline_kw) for h in hours], axis=0).tolist()
        usd = self.price * max(baseline - load, 0.0) * len(hours)
        is_estimated = any(hour.is_estimated for hour in hours)
        return Outcome(called[0], called[-1] + HOUR, load, baseline, usd, is_estimated)

    def settle(self, ledger: Ledger, month: str) -> Settlement | None:
        if (span := ledger.month_reach(month)) is None:
            return None
        outcomes, unread, estimated, counted = [], 0, 0, set[int]()
        days = event_days(ledger.events, ledger.zone)
        for event in joined_events(self.own(ledger.events)):
            called = [hour for hour in ledger.hours_in([event], span) if hour not in counted]
            counted.update(called)
            hours = measure(self.baseline, ledger.record, called, days)
            hours = [hour for hour in hours if not ledger.record.is_unread(hour.start)]
            unread += len(called) - len(hours)
            estimated += sum(hour.is_estimated for hour in hours)
            if hours:
                outcomes.append(self._outcome(called, hours))
        if not counted:
            return None
        usd, rate = (
            sum(outcome.paid_usd for outcome in outcomes),
            f"{self.price:g} {self.currency}/kWh",
        )
        line = Line(self.heading, f"{usd / self.price:,.0f} kWh shed", rate, usd)
        note = f"{unread} hours of {self.title} events have no reading, and earn nothing."
        notes = (*([note] if unread else []), *estimate_notes(estimated))
        return Settlement(
            self.name, self.title, month, (line,), tuple(outcomes), "Baseline", notes, not notes
        )
