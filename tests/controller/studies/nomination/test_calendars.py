from collections import Counter
from datetime import date

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from controller.calendar import Timeline, month_span
from controller.market.programs.cbp.limits import breaches
from controller.market.programs.cbp.program import Cbp
from controller.studies.nomination.calendars import (
    callable_day_loads,
    hottest_events,
    sampled_events,
)
from tests.support.planning import ZONE, event

JULY = Timeline(month_span("2025-07", ZONE)[0], 31 * 24, 60, ZONE)
WARMING = callable_day_loads(Cbp(), JULY, np.arange(JULY.count, dtype=float), "2025-07")


def test_only_workdays_are_candidates():
    assert len(WARMING) == 22
    assert date(2025, 7, 4) not in WARMING
    assert WARMING[date(2025, 7, 1)] == 11.5


def test_the_hottest_days_skip_a_fourth_day_running():
    events = hottest_events(Cbp(), WARMING, ZONE)
    assert [e.id[-2:] for e in events] == ["24", "25", "29", "30", "31"]
    assert (events[0].start, events[0].end) == (event("2025-07-24").start, event("2025-07-24").end)


@given(st.integers(0, 1000), st.integers(1, 8), st.integers(1, 12), st.integers(12, 40))
def test_sampled_events_keep_to_any_limits(seed, days, longest, hours):
    program = Cbp(max_days_per_month=days, max_event_hours=longest, max_hours_per_month=hours)
    events = sampled_events(program, WARMING, ZONE, np.random.default_rng(seed))
    assert 1 <= len(events) <= days
    assert breaches(program, events, ZONE) == []


def test_hot_days_are_sampled_more_often_and_every_length_occurs():
    random = np.random.default_rng(0)
    events = [e for _ in range(100) for e in sampled_events(Cbp(), WARMING, ZONE, random)]
    days = Counter(int(e.id[-2:]) for e in events)
    assert days[31] > 2 * days[17] > 0
    assert {(e.end - e.start) // 3600 for e in events} == {1, 2, 3, 4}
