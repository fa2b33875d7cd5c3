from datetime import date

import numpy as np
import pandas as pd
import pytest

from controller.calendar import HOUR, local_time
from controller.market.days import Workdays
from controller.market.grid_record import GridRecord
from controller.market.programs.baseline import Baseline
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event
from controller.market.programs.interface import announced
from controller.market.programs.rows import GridView
from controller.market.programs.settling import Ledger
from tests.support.small_plants import ZONE, at, chillers, small_site

PACIFIC = "America/Los_Angeles"
PROGRAM = Cbp({7: 10.0}, {"2025-07": 100.0})


def baseline_of(day, skipped=()):
    hours = Baseline().candidates(day, frozenset(skipped), PACIFIC)[14]
    return [local_time(hour, PACIFIC) for hour in hours.tolist()]


def test_the_baseline_skips_weekends_holidays_and_event_days():
    days = [time.day for time in baseline_of(date(2016, 7, 14), [date(2016, 7, 13)])]
    assert days == [12, 11, 8, 7, 6, 5, 1, 30, 29, 28]


@pytest.mark.parametrize("day", [date(2016, 3, 18), date(2016, 11, 10)])
def test_the_baseline_keeps_the_clock_hour_across_a_clock_change(day):
    times = baseline_of(day)
    assert {time.hour for time in times} == {14}
    assert len({time.utcoffset() for time in times}) == 2


def test_only_the_named_holidays_count_and_on_the_day_observed():
    assert date(2020, 7, 3) not in Workdays()
    assert date(2024, 6, 19) in Workdays()
    assert date(2024, 6, 19) not in Workdays((date(2024, 6, 19),))


def test_the_payment_table():
    ratios = np.array([-1, 0, 0.3, 0.599, 0.6, 0.749, 0.75, 1, 1.05, 2])
    shares = [-0.6, -0.6, -0.3, -0.001, 0.5, 0.5, 0.75, 1, 1.05, 1.05]
    assert PROGRAM.share(ratios) == pytest.approx(shares)


def test_an_event_is_known_from_its_notice():
    event = Event("a", at(24 + 14), at(24 + 18))
    assert announced([PROGRAM], [event], at(15), ZONE) == ()
    assert announced([PROGRAM], [event], at(16), ZONE) == (event,)


@pytest.mark.parametrize("step", [60, 15])
def test_the_plans_rows_give_what_settlement_pays_for(step):
    site = small_site(chillers(), step=step)
    whole = site.timeline(at(-21 * 24), at(7 * 24))
    grid = np.random.default_rng(0).uniform(900, 1100, whole.count)
    frame, split = pd.DataFrame({"grid": grid}, whole.index), 21 * 24 * 60 // step
    events = [Event("a", at(24 + 14), at(24 + 16)), Event("b", at(96 + 14), at(96 + 16))]
    month = PROGRAM.settle(
        Ledger(GridRecord(site.plant, site.tariff, whole, frame), events, site.tariff.cycles),
        "2025-07",
    )

    past = GridRecord(
        site.plant, site.tariff, site.timeline(whole.start, at(0)), frame.iloc[:split]
    )
    view = GridView(site.timeline(at(0), whole.end), past, lambda: np.zeros(24))
    hours = [start + offset for start in (at(38), at(110)) for offset in (0, HOUR)]
    rows = view.deliveries(
        PROGRAM.baseline,
        hours,
        frozenset({date(2025, 7, 8), date(2025, 7, 11)}),
        grid[split:],
        may_raise=True,
    )
    delivered = rows.weights @ grid[split:] + rows.known_kw
    assert delivered == pytest.approx([hour.delivered_kw for hour in month.hours])
    assert (rows.weights[2] > 0).sum() == 3 * 60 // step
