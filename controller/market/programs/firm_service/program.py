"""credit = price * max(the month's mean load in the credited hours - firm level, 0)
penalty = penalty price * each kWh above the firm level in an event

Event days are left out of the mean. The plan keeps to the level, and does not raise the mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from controller.calendar import Array, month_span
from controller.market.days import day_number
from controller.market.programs.deliveries import Deliveries
from controller.market.programs.events import event_days
from controller.market.programs.interface import Program
from controller.market.programs.planning import Call, PlanView, Terms
from controller.market.programs.settling import EventReadings, Ledger, Line, Outcome, Settlement
from controller.market.tariff.periods import Period
from controller.plant.equipment import Plant

# An hour that may yet be called bears this share of the penalty. That is more than the gaps
# between energy prices, and less than a demand charge.
_READY_SHARE = 0.05


@dataclass(frozen=True, kw_only=True)
class _LevelTerms(Terms):
    level_kw: float

    def most_grid_kw(self, grid_kw: Array) -> float | None:
        return max(self.level_kw, float(grid_kw[0]))

    def why_now(self, call: Call, until: str, grid_kw: Array) -> str:
        level = f"the firm service level of {self.level_kw:,.0f} kW holds until {until}"
        over = grid_kw[0] - self.level_kw
        return f"{level}, though the grid stays {over:,.0f} kW above it" if over >= 1 else level


@dataclass(frozen=True)
class FirmService(Program):
    level_kw: float
    penalty: float
    """USD per kWh."""
    credit: float = 0.0
    """USD per kW and month."""
    credited: Period = field(default_factory=Period)
    ready_seconds: float = 0.0
    """The length of an event, starting at the shortest notice, that the plan keeps charge for."""

    event_label: ClassVar[str] = "interruption"

    def terms(self, view: PlanView) -> Terms:
        timeline, calls = view.timeline, self.calls(view.events, view.timeline)
        shares = sum((timeline.share_of(c.start, c.end) for c in calls), np.zeros(timeline.count))
        if self.ready_seconds and view.policy != "perfect_foresight":
            soonest = timeline.start + timeline.step_seconds
            ready = timeline.share_of(soonest, soonest + int(self.ready_seconds))
            shares = np.maximum(shares, _READY_SHARE * ready)
        if not (called := np.flatnonzero(shares)).size:
            return Terms()
        zeros, weights = np.zeros(called.size), np.zeros((called.size, timeline.count))
        weights[np.arange(called.size), called] = -1.0
        price = self.penalty * timeline.step_hours * shares[called]
        # The buffer's price rises from nearly zero for its first kW to the penalty for its last.
        ramp = zeros + view.errors.grid_buffer
        rows = Deliveries(
            weights=weights,
            known_kw=zeros + self.level_kw,
            target_kw=ramp,
            ramp_kw=ramp,
            short_curvature=price / (2 * view.errors.grid_buffer) if ramp.any() else zeros,
            surplus_curvature=zeros,
            cliff_kw=zeros,
            short_price=price,
            cliff_price=price,
        )
        return _LevelTerms(calls, rows=rows, level_kw=self.level_kw)

    def _credit(self, ledger: Ledger, span: tuple[int, int]) -> list[Line]:
        timeline, price = ledger.record.timeline, self.credit
        off = [day_number(day) for day in event_days(ledger.events, ledger.zone)]
        counts = timeline.between(*span) & self.credited.covers(timeline)
        loads = ledger.record.measured_kw[counts & ~np.isin(timeline.day, off)]
        if not price or not np.isfinite(loads).any():
            return []
        kw = max(float(np.nanmean(loads)) - self.level_kw, 0.0)
        return [
            Line(
                f"{self.heading} credit",
                f"{kw:,.0f} kW",
                f"{price:g} {self.currency}/kW",
                kw * price,
            )
        ]

    def _outcome(self, event: EventReadings) -> Outcome:
        usd = self.penalty * float(np.maximum(event.grid_kw - self.level_kw, 0) @ event.hours)
        return Outcome(event.start, event.end, float(event.grid_kw.max()), self.level_kw, -usd)

    def settle(self, ledger: Ledger, month: str) -> Settlement | None:
        if (span := ledger.month_reach(month)) is None:
            return None
        lines, events = self._credit(ledger, span), ledger.readings(self.own(ledger.events), span)
        outcomes = tuple(self._outcome(event) for event in events if event.grid_kw.size)
        unread = sum(event.unread_hours for event in events)
        if outcomes:
            usd, rate = sum(o.paid_usd for o in outcomes), f"{self.penalty:g} {self.currency}/kWh"
            excess = f"{abs(usd) / self.penalty:,.0f} kWh over the level"
            lines.append(Line(f"{self.heading} penalty", excess, rate, usd))
        note = f"{unread:g} hours of interruptions have no reading, and bear no penalty."
        notes = (note,) if unread else ()
        if not lines and not notes:
            return None
        is_final = not notes and span == month_span(month, ledger.zone)
        return Settlement(
            self.name, self.title, month, tuple(lines), outcomes, "Firm level", notes, is_final
        )

    def cautions(self, plant: Plant) -> Iterator[tuple[str, str]]:
        if not self.ready_seconds and self.notice.is_same_day:
            yield (
                "not_ready",
                f'"{self.name}" keeps no charge for an interruption at short notice, so one may '
                f'find the storage empty. Set ready_for = "4 h", or the length of your longest '
                "event.",
            )
