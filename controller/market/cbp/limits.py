"""What the programme may ask for: its days, its hours and its monthly caps."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from controller.calendar import HOUR, instant_of, local_time, month_of
from controller.market.cbp.events import Event
from controller.market.cbp.program import Program


@dataclass(frozen=True)
class Breach:
    day: date
    reason: str
    """Completes "The event ..."."""


def _joined(events: Iterable[Event]) -> list[Event]:
    """Events that touch are one call to the plant, however they were written down."""
    joined: list[Event] = []
    for event in sorted(events, key=lambda event: event.start):
        if joined and event.start <= joined[-1].end:
            last = joined.pop()
            event = Event(last.id, last.start, max(last.end, event.end))
        joined.append(event)
    return joined


def _own_faults(program: Program, event: Event, zone: str) -> Iterator[str]:
    start, end = local_time(event.start, zone), local_time(event.end, zone)
    hours = (event.end - event.start) / HOUR
    opens, closes = (instant_of(start.date(), zone, 60 * hour) for hour in program.hours)
    if start.date() not in program.workdays:
        yield "falls on a weekend or a holiday"
    if event.start < opens or event.end > closes:
        first, last = program.hours
        yield f"runs from {start:%H:%M} to {end:%H:%M}, outside {first:02}:00 to {last:02}:00"
    if hours > program.max_event_hours:
        yield f"lasts {hours:g} h, over the limit of {program.max_event_hours} h"
    if hours < program.min_event_hours:
        yield f"lasts {hours:g} h, under the minimum of {program.min_event_hours} h"
    if start.minute or end.minute:
        yield "does not keep to whole hours, so each hour that it touches counts in full"


def _monthly_faults(program: Program, day: date, hours: Mapping[date, float]) -> Iterator[str]:
    """`hours` holds the month's event days up to and including `day`."""
    if len(hours) > program.max_days_per_month:
        yield f"is on event day {len(hours)} of a month that allows {program.max_days_per_month}"
    if (total := sum(hours.values())) > program.max_hours_per_month:
        yield f"brings the month to {total:g} h, over the limit of {program.max_hours_per_month} h"
    running = 1
    while day - timedelta(days=running) in hours:
        running += 1
    if running > program.max_days_running:
        yield f"makes {running} days running, over the limit of {program.max_days_running}"


def breaches(program: Program, events: Iterable[Event], zone: str) -> list[Breach]:
    """In order of time. A monthly cap is broken by the events that come after it is used up."""
    found: list[Breach] = []
    used: defaultdict[str, defaultdict[date, float]] = defaultdict(lambda: defaultdict(float))
    for event in _joined(events):
        day = local_time(event.start, zone).date()
        month = used[month_of(day)]
        month[day] += (event.end - event.start) / HOUR
        reasons = (*_own_faults(program, event, zone), *_monthly_faults(program, day, month))
        found += [Breach(day, reason) for reason in reasons]
    return found
