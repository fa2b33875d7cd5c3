"""Part load, wet-bulb temperature, auxiliaries, starts and rejected heat, worked by hand."""

import numpy as np
import pytest
from pytest import approx

from controller.plant.weather import Air
from controller.policy.perfect_foresight import perfect_foresight_plan
from tests.support.small_plants import (
    chillers,
    first_decision,
    machines,
    run_steps,
    running,
    scenario_of,
    small_site,
    tank,
)

# At half load 80 kW, and at full load 200.
THRIFTY_AT_HALF = {"part_load": ((0.5, 0.8),)}


def test_what_a_group_draws():
    group = chillers(auxiliaries_kw=10, power_rise_per_wet_bulb_c=0.02, **THRIFTY_AT_HALF)
    assert group.drawn_kw(0.0, Air()) == 0
    assert group.drawn_kw(1000.0, Air()) == approx(210)
    assert group.drawn_kw(1000.0, Air(), running=2) == approx(2 * 90)
    assert group.drawn_kw(750.0, Air(wet_bulb=25)) == approx(1.1 * 140 + 10)


@pytest.mark.parametrize(("auxiliaries", "count", "kw"), [(0, 3, 3 * 80), (60, 2, 2 * 200)])
def test_machines_are_staged_by_their_curve_and_their_auxiliaries(auxiliaries, count, kw):
    site = small_site(chillers(auxiliaries_kw=auxiliaries, **THRIFTY_AT_HALF))
    (decision,), done = run_steps(scenario_of(site, 1))
    assert len(running(decision.advice)) == count
    assert [decision.advice.grid_kw, done.grid_kw[0]] == approx([1000 + kw] * 2, abs=0.1)


def test_the_plan_keeps_machines_where_they_are_thrifty():
    prices = [0.1, 0.11] * 12
    linear, curved = (
        perfect_foresight_plan(
            scenario_of(
                small_site(group, cold=tank(5000)), 24, price=prices
            ).with_perfect_foresight()
        )[0]
        for group in (chillers(), chillers(**THRIFTY_AT_HALF))
    )
    assert np.ptp(linear.output_kw["chiller"]) > 2900
    assert curved.output_kw["chiller"] == approx(1500, abs=5)


def test_capacity_falls_with_the_wet_bulb_temperature():
    site = small_site(chillers(capacity_fall_per_wet_bulb_c=0.02))
    scenario = scenario_of(site, 2, cooling=[1900, 2900] * 12, wet_bulb=25)
    (first, second), done = run_steps(scenario)
    assert len(running(first.advice)) == 3
    assert second.advice.output_kw["chiller"] == approx(2700, abs=0.1)
    assert done.unmet_kw["cooling"] == approx([0, 200], abs=0.1)


@pytest.mark.parametrize(("start_usd", "stops"), [(0, True), (10, False)])
def test_the_plant_does_not_stop_for_less_than_its_starts_cost(start_usd, stops):
    site = small_site(chillers(min_load=0.25, start_usd=start_usd), cold=tank(5000))
    decisions, _ = run_steps(scenario_of(site, 12, price=[0.1] * 6 + [0.104] * 3 + [0.1] * 15))
    assert (min(len(running(decision.advice)) for decision in decisions[6:9]) == 0) == stops


def test_rejecting_heat_frees_heat_recovery_for_cooling():
    recovery = machines("hrc", "hrc", 1, 1000.0, 0.4, heat=1.4)
    loads = {"cooling": 3800, "heating": 700}
    bound = first_decision(small_site(chillers(), recovery), **loads).advice
    assert bound.shortages[0].kwh == approx(24 * 300, abs=5)
    site = small_site(chillers(), recovery.with_mode(rejects=("heating",)))
    (decision,), done = run_steps(scenario_of(site, 1, **loads))
    assert (decision.advice.shortages, decision.advice.rejected_kw["heating"]) == (
        (),
        approx(420, abs=0.5),
    )
    assert (done.unmet_kw["cooling"][0], done.rejected_kw["heating"][0]) == (
        approx(0, abs=0.5),
        approx(420, abs=1),
    )


def test_heat_is_not_rejected_to_burn_power_at_a_negative_price():
    site = small_site(
        chillers(), machines("hrc", "hrc", 1, 1000.0, 0.4, heat=1.4, rejects=("heating",))
    )
    assert first_decision(site, heating=700, price=-0.2).advice.rejected_kw["heating"] == approx(
        0, abs=0.5
    )
