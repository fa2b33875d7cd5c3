from dataclasses import replace
from itertools import groupby, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.calendar import Timeline
from controller.plant.availability import Override
from controller.staging.bank import Bank
from controller.staging.counts import DOWN, NEAREST, UP, machine_counts
from controller.staging.records import MachineRecord, recorded
from tests.support.small_plants import LIMITS, ZONE, at, chillers


def bank_of(group, hours, records=None, overrides=(), step=60):
    return Bank(group, records or {}, overrides, Timeline(at(0), hours * 60 // step, step, ZONE))


def on_since(hour, earlier=0.0):
    return MachineRecord(True, at(hour), earlier)


def off_since(hour, earlier=0.0):
    return MachineRecord(False, at(hour), earlier)


def test_a_spare_machine_runs_through_a_short_lull_but_not_a_long_one():
    records = {"chiller 1": on_since(-9), "chiller 2": on_since(-9)}
    short, long = [900] * 2 + [1900] * 8, [900] * 8 + [1900] * 2
    assert machine_counts(bank_of(chillers(), 10, records), short) == [2] * 10
    costly_starts = bank_of(replace(chillers(), min_load=0.25, start_usd=500), 8, records)
    lull = [2000, 0, 0, 0, 2000, 2000, 2000, 2000]
    assert machine_counts(costly_starts, lull, price=0.1) == [2] * 8
    assert machine_counts(costly_starts, lull, price=0.1, shedding=range(1, 4))[1:4] == [0] * 3
    assert machine_counts(bank_of(chillers(), 10, records), long) == [1] * 8 + [2] * 2


def test_a_machine_is_not_stopped_if_it_is_needed_before_its_rest_would_end():
    bank = bank_of(chillers(1, **LIMITS), 6, {"chiller 1": on_since(-9)})
    assert machine_counts(bank, [0, 1000, 1000, 1000, 0, 0]) == [1, 1, 1, 1, 0, 0]


def test_a_trickle_is_dropped_unless_leaning_up():
    bank, trickle = bank_of(chillers(**LIMITS), 4), [50, 50, 0, 0]
    assert machine_counts(bank, trickle, NEAREST) == [0, 0, 0, 0]
    assert machine_counts(bank, trickle, UP) == [1, 1, 0, 0]


@given(st.lists(st.floats(0, 3000), min_size=8, max_size=8))
def test_up_never_makes_less_and_down_never_more(output):
    bank = bank_of(chillers(**LIMITS), 8)
    rows = zip(
        output, machine_counts(bank, output, UP), machine_counts(bank, output, DOWN), strict=True
    )
    for kw, up, down in rows:
        assert 250 * down - 0.2 <= kw <= 1000 * up + 0.2


@given(st.lists(st.sampled_from([0, 100, 300, 1000]), min_size=7, max_size=7))
def test_one_machine_gets_the_best_of_all_allowed_schedules(output):
    def allowed(on):
        spells = [(state, len(list(run))) for state, run in groupby((0, 0, *on))]
        return all(length >= 2 for _, length in spells[:-1])

    def cost(on):
        pairs = zip(output, on, strict=True)
        missed = sum(max(250 - kw, 0) if running else kw for kw, running in pairs)
        starts = sum(now > before for before, now in zip((0, *on), on, strict=False))
        return missed / 1000 + 0.2 * starts + 0.05 * sum(on)

    found = machine_counts(bank_of(chillers(1, **LIMITS), 7), output)
    assert allowed(found)
    best = min(cost(on) for on in product((0, 1), repeat=7) if allowed(on))
    assert cost(found) == pytest.approx(best, abs=2e-3)


def test_the_least_worn_starts_and_the_most_worn_stops():
    idle = {
        "chiller 1": off_since(-9, 50),
        "chiller 2": off_since(-9, 10),
        "chiller 3": off_since(-9, 30),
    }
    assert bank_of(chillers(), 1, idle).choose([1]) == {1}
    busy = {
        "chiller 1": on_since(-9, 10),
        "chiller 2": on_since(-30, 0),
        "chiller 3": on_since(-2, 20),
    }
    assert bank_of(chillers(), 1, busy).choose([2]) == {0, 2}


def test_a_machine_a_week_ahead_hands_over_in_a_steady_spell():
    group = chillers(2, **LIMITS)
    assert bank_of(group, 4, {"chiller 1": on_since(-100)}).choose([1, 1, 1, 1]) == {0}
    worn = bank_of(group, 4, {"chiller 1": on_since(-200)})
    assert worn.choose([1, 1, 1, 1]) == {1}
    assert worn.choose([1, 2, 2, 2]) == {0}


def test_locks_are_counted_in_whole_steps():
    records = {"chiller 1": on_since(-1.25), "chiller 2": off_since(-0.5)}
    span = bank_of(chillers(**LIMITS), 2, records, step=30).output_range()
    assert span.least_kw.tolist() == [250, 250, 0, 0]
    assert span.most_kw.tolist() == [2000, 2000, 2000, 3000]


def test_an_override_beats_a_minimum_time():
    records = {"chiller 1": on_since(-1), "chiller 2": off_since(-1)}
    overrides = [
        Override("chiller 1", "out_of_service", at(0), at(5)),
        Override("chiller 2", "forced_on", at(0), at(5)),
    ]
    bank = bank_of(chillers(**LIMITS), 2, records, overrides)
    told = bank.setpoints(bank.choose([0]), 0.0)
    assert [(m.on, m.output_kw, m.note) for m in told] == [
        (False, 0, "out_of_service"),
        (True, 250, "forced_on"),
        (False, 0, ""),
    ]


def test_a_machine_about_to_go_out_of_service_is_not_the_one_started():
    outage = [Override("chiller 1", "out_of_service", at(1), at(9))]
    assert bank_of(chillers(2, **LIMITS), 4, overrides=outage).choose([1]) == {1}


def test_giving_the_same_setpoints_twice_counts_one_start():
    bank = bank_of(chillers(), 1)
    told = bank.setpoints({0}, 500)
    twice = recorded(recorded({}, told, at(0)), told, at(0))
    assert twice == {"chiller 1": MachineRecord(True, at(0), 0.0, 1)}
    stopped = recorded(twice, bank.setpoints(set(), 0), at(3))
    assert stopped["chiller 1"].run_hours(at(9)) == 3


def test_a_record_from_the_future_locks_nothing():
    bank = bank_of(chillers(1, **LIMITS), 2, {"chiller 1": off_since(500)})
    assert bank.choose([1]) == {0}
