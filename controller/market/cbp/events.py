"""Calls to shed load."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from controller.calendar import HOUR, interval_start, local_time


@dataclass(frozen=True)
class Event:
    id: str
    start: int
    end: int


def event_hours(events: Iterable[Event], zone: str) -> list[int]:
    """The start of every clock hour that an event touches, in order."""
    spans = (range(interval_start(event.start, 60, zone), event.end, HOUR) for event in events)
    return sorted({hour for span in spans for hour in span})


def event_days(events: Iterable[Event], zone: str) -> frozenset[date]:
    return frozenset(local_time(hour, zone).date() for hour in event_hours(events, zone))
