"""Checks events against the programme's allowed days, hours and monthly caps."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, timedelta

from controller.calendar import HOUR, instant_of, local_time, month_of
from controller.market.programs.cbp.rules import CbpRules
from controller.market.programs.events import Breach, Event, joined_events


def _own_faults(program: CbpRules, event: Event, zone: str) -> Iterator[str]:
    start, end = local_time(event.start, zone), local_time(event.end, zone)
    hours = (event.end - event.start) / HOUR
    first, last = program.in_month(start.month).hours
    opens, closes = (instant_of(start.date(), zone, 60 * hour) for hour in (first, last))
    if not program.may_call(start.date()):
        yield "falls on a weekend or a holiday"
    if event.start < opens or event.end > closes:
        yield f"runs from {start:%H:%M} to {end:%H:%M}, outside {first:02}:00 to {last:02}:00"
    if hours > program.max_event_hours:
        yield f"lasts {hours:g} h, over the limit of {program.max_event_hours} h"
    if hours < program.min_event_hours:
        yield f"lasts {hours:g} h, under the minimum of {program.min_event_hours} h"
    if start.minute or end.minute:
        yield "does not keep to whole hours, so each hour that it touches counts in full"


def _monthly_faults(program: CbpRules, day: date, hours: Mapping[date, float]) -> Iterator[str]:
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


def breaches(program: CbpRules, events: Iterable[Event], zone: str) -> list[Breach]:
    """The breaches in time order. Only events after a monthly cap is used up breach it."""
    found: list[Breach] = []
    used: defaultdict[str, defaultdict[date, float]] = defaultdict(lambda: defaultdict(float))
    for event in joined_events(program.own(events)):
        day = local_time(event.start, zone).date()
        month = used[month_of(day)]
        month[day] += (event.end - event.start) / HOUR
        reasons = (*_own_faults(program, event, zone), *_monthly_faults(program, day, month))
        found += [Breach(day, reason) for reason in reasons]
    return found
