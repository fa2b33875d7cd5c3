"""The inputs to a programme's monthly settlement, and the payments or charges that result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.calendar import HOUR, Array, local_time, month_span
from controller.market.grid_record import GridRecord
from controller.market.programs.events import Event, event_hours, joined_events
from controller.market.tariff.cycles import Cycles


@dataclass(frozen=True)
class EventReadings:
    start: int
    end: int
    grid_kw: Array
    hours: Array
    """How many hours of each reading's interval lie within the event."""
    unread_hours: float


@dataclass(frozen=True)
class Ledger:
    record: GridRecord
    events: Sequence[Event]
    """The events of every programme."""
    cycles: Cycles
    since: int = 0
    """Nothing earlier is paid or charged for. The record before it serves for baselines."""
    planned_from: float = np.inf
    """From this time on, the record holds planned load instead of readings."""

    @property
    def zone(self) -> str:
        return self.record.timeline.zone

    def reach(self, start: int, end: int) -> tuple[int, int] | None:
        """The part of the span that is to be settled, if there is any."""
        first = max(start, self.since, self.record.timeline.start)
        last = min(end, self.record.timeline.end)
        return (first, last) if first < last else None

    def month_reach(self, month: str) -> tuple[int, int] | None:
        return self.reach(*month_span(month, self.zone))

    def hours_in(self, events: Sequence[Event], span: tuple[int, int]) -> list[int]:
        start, end = span
        return [hour for hour in event_hours(events, self.zone) if start <= hour <= end - HOUR]

    def readings(self, events: Sequence[Event], span: tuple[int, int]) -> list[EventReadings]:
        """The readings of each event that overlaps the span, clipped to the span."""
        timeline, kw, found = self.record.timeline, self.record.measured_kw, []
        for event in joined_events(events):
            start, end = max(event.start, span[0]), min(event.end, span[1])
            if start < end:
                hours = timeline.share_of(start, end) * timeline.step_hours
                is_read = (hours > 0) & np.isfinite(kw)
                unread = float(hours[~is_read].sum())
                found.append(EventReadings(start, end, kw[is_read], hours[is_read], unread))
        return found

    def clock(self, instant: int) -> str:
        return f"{local_time(instant, self.zone):%d %b %H:%M}"


@dataclass(frozen=True)
class Line:
    """One line item of a statement."""

    label: str
    quantity: str
    rate: str
    paid_usd: float
    """Negative for a charge."""


@dataclass(frozen=True)
class Outcome:
    """The settled result of one event or one hour."""

    start: int
    end: int
    load_kw: float
    reference_kw: float | None
    """The baseline or firm level that the load was compared with."""
    paid_usd: float
    is_estimated: bool = False


@dataclass(frozen=True)
class Settlement:
    program: str
    title: str
    month: str
    lines: tuple[Line, ...]
    outcomes: tuple[Outcome, ...] = ()
    reference: str = ""
    """What the outcomes' `reference_kw` is, like "Baseline"."""
    notes: tuple[str, ...] = ()
    """Sentences that are each printed after the month's name and a colon."""
    is_final: bool = True
    """Whether the settlement uses only actual readings, and no later reading can change it."""

    @property
    def payment_usd(self) -> float:
        return sum(line.paid_usd for line in self.lines)


def settlement_fields(settled: Settlement, zone: str) -> dict[str, Any]:
    """The settlement as it appears in summaries and the API."""
    return {
        "name": settled.program,
        "title": settled.title,
        "month": settled.month,
        "payment_usd": round(settled.payment_usd, 2),
        "final": settled.is_final,
        "lines": [vars(line) | {"paid_usd": round(line.paid_usd, 2)} for line in settled.lines],
        "events": [
            {
                "start": local_time(outcome.start, zone).isoformat(),
                "end": local_time(outcome.end, zone).isoformat(),
                "load_kw": round(outcome.load_kw, 1),
                "reference_kw": outcome.reference_kw and round(outcome.reference_kw, 1),
                "paid_usd": round(outcome.paid_usd, 2),
                "estimated": outcome.is_estimated,
            }
            for outcome in settled.outcomes
        ],
    }


def estimate_notes(count: int) -> list[str]:
    text = (
        f"{count} event hours rest in part on estimated loads. Baselines need readings from about "
        "three weeks before an event."
    )
    return [text] if count else []
