"""Demand-response events, and when they are announced."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from controller.calendar import HOUR, instant_of, interval_start, local_time

DEFAULT_PROGRAM = "cbp"
"""The programme of an event that does not name one."""


@dataclass(frozen=True)
class Event:
    id: str
    start: int
    end: int
    program: str = DEFAULT_PROGRAM


@dataclass(frozen=True)
class Breach:
    day: date
    reason: str
    """A phrase that completes the sentence "The event ..."."""


@dataclass(frozen=True)
class Notice:
    """When an event is announced: at a time of day, or else some time before it starts."""

    minute: int = 16 * 60
    days_before: int = 1
    lead_seconds: int | None = None

    @property
    def is_same_day(self) -> bool:
        return not self.days_before if self.lead_seconds is None else self.lead_seconds < 12 * HOUR

    def of(self, start: int, zone: str) -> int:
        """The time at which an event that begins at `start` is announced."""
        if self.lead_seconds is not None:
            return start - self.lead_seconds
        day = local_time(start, zone).date() - timedelta(days=self.days_before)
        return min(instant_of(day, zone, self.minute), start)


def event_hours(events: Iterable[Event], zone: str) -> list[int]:
    """The start of every clock hour that an event touches, in order."""
    spans = (range(interval_start(event.start, 60, zone), event.end, HOUR) for event in events)
    return sorted({hour for span in spans for hour in span})


def event_days(events: Iterable[Event], zone: str) -> frozenset[date]:
    return frozenset(local_time(hour, zone).date() for hour in event_hours(events, zone))


def joined_events(events: Iterable[Event]) -> list[Event]:
    """Merge events that touch or overlap, since the plant sees them as one."""
    joined: list[Event] = []
    for event in sorted(events, key=lambda event: event.start):
        if joined and event.start <= joined[-1].end:
            last = joined.pop()
            event = Event(last.id, last.start, max(last.end, event.end), last.program)
        joined.append(event)
    return joined
