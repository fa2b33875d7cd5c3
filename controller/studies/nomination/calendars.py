"""The events that a month might bring, always within the programme's limits."""

from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from controller.calendar import Array, Timeline, instant_of, month_of
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event

# A day that is one standard deviation hotter is e^2, or about seven, times as likely to be called.
_LOG_ODDS_PER_SIGMA = 2.0


def callable_day_loads(
    program: Cbp, timeline: Timeline, load_kw: Array, month: str
) -> dict[date, float]:
    """The mean load of each of the month's days that may be called."""
    days = timeline.clock.astype("datetime64[s]").astype("datetime64[D]")
    means = pd.Series(load_kw).groupby(days).mean()
    dated = zip(pd.DatetimeIndex(means.index).date, means.tolist(), strict=True)
    return {day: kw for day, kw in dated if month_of(day) == month and program.may_call(day)}


def _event(day: date, first_hour: int, length: int, zone: str) -> Event:
    start, end = (instant_of(day, zone, 60 * hour) for hour in (first_hour, first_hour + length))
    return Event(day.isoformat(), start, end)


def _within_limits(program: Cbp, wanted: Iterable[Event], zone: str) -> list[Event]:
    """Takes each event in turn, unless it would break a limit."""
    taken: list[Event] = []
    for event in wanted:
        if len(taken) == program.max_days_per_month:
            break
        if not program.breaches([*taken, event], zone):
            taken.append(event)
    return sorted(taken, key=lambda event: event.start)


def hottest_events(program: Cbp, load_kw: Mapping[date, float], zone: str) -> list[Event]:
    """The paper's conservative calendar: the days of highest cooling, at the assumed hours."""
    first, last = program.in_month(min(load_kw).month).assumed_hours
    length = min(last - first, program.max_event_hours, program.max_hours_per_month)
    days = sorted(load_kw, key=lambda day: -load_kw[day])
    return _within_limits(program, (_event(day, first, length, zone) for day in days), zone)


def sampled_events(
    program: Cbp, load_kw: Mapping[date, float], zone: str, random: np.random.Generator
) -> list[Event]:
    """Hot days are more likely. All lengths and starts that the programme allows are equally
    likely."""
    days, loads = list(load_kw), np.array(list(load_kw.values()))
    heat = (loads - loads.mean()) / (loads.std() or 1.0)
    # Sorting by log-odds plus Gumbel noise draws without replacement.
    order = np.argsort(-(_LOG_ODDS_PER_SIGMA * heat + random.gumbel(size=len(days))))
    opens, closes = program.in_month(days[0].month).hours
    longest = min(program.max_event_hours, closes - opens)
    lengths = random.integers(min(program.min_event_hours, longest), longest + 1, len(days))
    starts = random.integers(opens, closes - lengths + 1)
    wanted = (_event(days[n], int(starts[n]), int(lengths[n]), zone) for n in order)
    return _within_limits(program, wanted, zone)
