"""A simulated plant that differs from the controller's site."""

from dataclasses import replace

import numpy as np
import pytest

from controller.plant.availability import Override
from controller.staging.records import MachineSetpoint
from sim.backtest.historian import BacktestHistorian
from sim.backtest.runs import simulated_run
from sim.plant import SimulatedPlant
from sim.true_plant import TruePlant
from tests.support.small_plants import (
    PERFECT,
    at,
    chillers,
    machines,
    scenario_of,
    small_site,
    tank,
)

SITE = small_site(chillers(), cold=tank(5000), demand=10.0)
TWO_ON = [MachineSetpoint(f"chiller {n}", "chiller", n < 3, 0, 0) for n in (1, 2, 3)]
TRIP = Override("chiller 1", "out_of_service", at(1), at(99))
WAVE = 1500 + 700 * np.sin(np.arange(24) / 24 * 2 * np.pi)


def differing(hours=4, group=None, site=SITE, series=None, **truth):
    plant = replace(site.plant, groups=(group or chillers(),))
    return replace(scenario_of(site, hours, **series or {}), truth=TruePlant(plant, **truth))


def test_power_follows_the_machines_that_are_told_to_run():
    plant = SimulatedPlant(differing(group=chillers(auxiliaries_kw=30, part_load=((0.4, 1.5),))))
    assert plant.advance({"chiller": 800}, TWO_ON).grid_kw == pytest.approx(1000 + 2 * (120 + 30))
    assert plant.advance({"chiller": 1000}).grid_kw == pytest.approx(1000 + 200 + 30)


def test_humid_air_leaves_each_running_machine_less_capacity():
    group = chillers(capacity_fall_per_wet_bulb_c=0.02)
    plant = SimulatedPlant(differing(group=group, series={"wet_bulb": 25}))
    assert plant.advance({"chiller": 2000}, TWO_ON).output_kw["chiller"] == pytest.approx(1800)


@pytest.mark.parametrize("feedback", [False, True])
def test_a_tripped_machine_loses_its_share_and_says_so_only_with_feedback(feedback):
    plant = SimulatedPlant(differing(trips=(TRIP,), has_feedback=feedback))
    made = [plant.advance({"chiller": 1600}, TWO_ON).output_kw["chiller"] for _ in range(2)]
    seen = BacktestHistorian(plant, sees_weather=True).observations()
    assert (made, seen.overrides) == ([1600, 800], ())
    said = [(m.on, m.available, m.output_kw) for m in seen.machines.values()]
    assert said == [(False, False, 0), (True, True, 800), (False, True, 0)] * feedback


def test_noise_is_seeded_and_moves_only_the_readings():
    def readings(seed):
        plant = SimulatedPlant(differing(meter_noise=0.01, level_noise=0.01, seed=seed))
        assert plant.advance({"chiller": 1500}).grid_kw == 1300
        past = BacktestHistorian(plant, sees_weather=True).observations().past
        return past[["grid", "cold_tank"]].iloc[-1].tolist()

    assert readings(1) == readings(1) != readings(2)
    assert readings(1) == pytest.approx([1300, 5000], rel=0.06)


def test_loads_within_an_hour_are_smooth_and_keep_its_mean():
    loads = differing(24, series={"cooling": WAVE}, reading_minutes=5).reading_conditions.loads[
        "cooling"
    ]
    assert loads.reshape(24, 12).mean(axis=1) == pytest.approx(WAVE)
    assert np.abs(np.diff(loads)).max() < np.abs(np.diff(WAVE)).max() / 3


@pytest.mark.parametrize("meter", [None, 15])
def test_the_bill_follows_the_meters_interval(meter):
    site = replace(SITE, tariff=replace(SITE.tariff, meter_minutes=meter))
    scenario = differing(8, site=site, series={"electric": WAVE}, reading_minutes=5)
    run = simulated_run(scenario, PERFECT)
    metered = run.dispatch.readings_kw.reshape(-1, (meter or 60) // 5).mean(axis=1)
    assert run.summary["demand_usd"] == pytest.approx(10 * metered.max(), abs=0.01)
    assert len(run.rows()) == len(run.advice) == 8


def test_a_trip_within_a_step_is_planned_around_at_once():
    trips = tuple(replace(TRIP, machine=f"chiller {n}", start=at(1.25)) for n in (1, 2))
    run = simulated_run(differing(3, trips=trips, has_feedback=True, reading_minutes=15), PERFECT)
    assert run.summary["within_steps"]["new_plans"] >= 1
    assert (run.advice[1].issued_at >= at(1.25), len(run.advice[1].faults)) == (True, 2)


def test_a_plant_that_is_as_its_site_file_says_teaches_nothing():
    run = simulated_run(scenario_of(SITE, 30, cooling=WAVE), PERFECT)
    assert run.estimate.hours > 20
    assert run.estimate.applied(SITE.plant) == SITE.plant


def test_a_wasteful_and_weak_plant_is_learned_and_sets_the_reference_cases():
    group = machines("chiller", "chiller", 3, 900, 0.24)
    scenario = differing(48, group, series={"cooling": WAVE}, output_shares={"chiller": 0.9})
    run = simulated_run(scenario, PERFECT)
    rows = {row["figure"]: row for row in run.summary["plant"]}
    assert rows["Output of chiller"]["learned"] == pytest.approx(0.9, abs=0.02)
    whole = rows["Mean power of the whole plant"]
    assert whole["learned"] == pytest.approx(whole["true"], rel=0.02)
    assert run.references.no_storage.total("energy_usd") == pytest.approx(4.8 * (1000 + 360))


def test_a_solvers_zero_starts_no_machine():
    plant = SimulatedPlant(differing(has_feedback=True))
    plant.advance({"chiller": 0.05})
    assert [report.on for report in plant.sensors.machines.values()] == [False] * 3
