from dataclasses import replace

import pytest

from controller.plant.equipment import Plant
from sim.physics import Demand, respond
from tests.support.small_plants import chillers, machines, plant_of, tank

PLANT = plant_of(
    (
        chillers(),
        machines("hrc", "hrc", 1, 1000.0, 0.4, heat=1.5),
        machines("boiler", "boiler", 1, 2000.0, 0.01, heat=1.0, gas=1.25),
    ),
    tank(0),
    tank(0),
)


def run(asked, cold, hot, cooling, heating, plant=PLANT):
    setpoints = dict(zip(("chiller", "hrc", "boiler"), asked, strict=True))
    return respond(
        plant,
        setpoints,
        {"cold_tank": cold, "hot_tank": hot},
        Demand({"cooling": cooling, "heating": heating}, 50),
        1,
    )


def test_the_tanks_absorb_the_error():
    done = run((1000, 200, 100), 5000, 5000, cooling=1500, heating=100)
    assert done.level_kwh == {"cold_tank": 4700, "hot_tank": 5300}
    assert done.grid_kw == pytest.approx(50 + 200 + 80 + 1)


def test_a_full_tank_trims_chillers_and_boilers_before_heat_recovery():
    done = run((1000, 400, 500), 9900, 10_000, cooling=500, heating=300)
    assert done.output_kw == pytest.approx({"chiller": 400, "hrc": 200, "boiler": 0})


def test_an_empty_hot_tank_fires_the_boilers_but_an_empty_cold_tank_starts_nothing():
    done = run((500, 0, 0), 200, 100, cooling=1000, heating=900)
    assert done.output_kw == {"chiller": 500, "hrc": 0, "boiler": 800}
    assert done.unmet_kw == {"cooling": 300, "heating": 0}


def test_a_tank_gives_no_faster_than_its_rate():
    assert run((0, 0, 0), 9000, 0, cooling=3400, heating=0).unmet_kw["cooling"] == 400


def test_without_a_cold_tank_the_chillers_follow_the_load():
    done = run((500, 0, 0), 0, 0, cooling=900, heating=0, plant=Plant(PLANT.groups))
    assert (done.output_kw["chiller"], done.unmet_kw["cooling"]) == (900, 0)


@pytest.mark.parametrize(("hot", "rejected"), [(5000, 0), (9900, 200), (10_000, 300)])
def test_recovered_heat_goes_to_the_towers_only_once_the_hot_tank_has_no_room(hot, rejected):
    chiller, recovery, boiler = PLANT.groups
    plant = replace(PLANT, groups=(chiller, recovery.with_mode(rejects=("heating",)), boiler))
    done = run((0, 400, 0), 5000, hot, cooling=500, heating=300, plant=plant)
    assert (done.output_kw["hrc"], done.rejected_kw["heating"]) == pytest.approx((400, rejected))
    assert done.level_kwh["hot_tank"] == pytest.approx(hot + 300 - rejected)
