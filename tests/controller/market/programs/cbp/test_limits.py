import pytest

from controller.market.programs.cbp.limits import breaches
from controller.market.programs.cbp.program import Cbp
from tests.support.planning import ZONE, event


def found(events, **rules):
    return [(str(b.day), b.reason) for b in breaches(Cbp(**rules), events, ZONE)]


def july(*days):
    return [event(f"2025-07-{day:02}") for day in days]


def test_a_month_at_every_limit_is_within_them():
    edges = [event("2025-07-21", 11, 12), event("2025-07-22", 15, 19)]
    assert found([*july(7, 8, 9), *edges], max_hours_per_month=17) == []


@pytest.mark.parametrize(
    ("called", "reason"),
    [
        (event("2025-07-05"), "weekend or a holiday"),
        (event("2025-07-04"), "weekend or a holiday"),
        (event("2025-07-07", 10, 12), "from 10:00 to 12:00, outside 11:00 to 19:00"),
        (event("2025-07-07", 17, 20), "from 17:00 to 20:00, outside"),
        (event("2025-07-07", 13, 18), "lasts 5 h, over the limit of 4 h"),
        (event("2025-07-07", 14.5, 16), "whole hours"),
    ],
)
def test_one_event_outside_a_limit(called, reason):
    ((_, only),) = found([called])
    assert reason in only


def test_too_short():
    assert "under the minimum" in found([event("2025-07-07", 14, 15)], min_event_hours=2)[0][1]


def test_events_that_touch_are_one():
    ((_, reason),) = found([event("2025-07-07", 15, 18), event("2025-07-07", 12, 15)])
    assert "lasts 6 h" in reason


def test_the_event_that_passes_a_monthly_cap_is_the_one_named():
    assert found(july(7, 8, 9, 10)) == [("2025-07-10", "makes 4 days running, over the limit of 3")]
    assert [day for day, _ in found(july(1, 3, 7, 9, 11, 14))] == ["2025-07-14"]
    assert [day for day, _ in found(july(1, 3, 7), max_hours_per_month=10)] == ["2025-07-07"]


def test_each_month_has_its_own_allowance():
    assert found([*july(1, 3, 29, 30, 31), event("2025-08-01")]) == []
