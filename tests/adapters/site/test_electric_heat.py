import numpy as np
import pytest
from pytest import approx

from adapters.site import load_site
from controller.errors import InputError
from controller.plant.weather import Air
from tests.support.heat_network import SITE

TABLE = SITE[SITE.index("performance") :]


@pytest.fixture
def plant_of(tmp_path):
    def load(old="", new=""):
        (tmp_path / "site.toml").write_text(SITE.replace(old, new))
        return load_site(tmp_path / "site.toml").site.plant

    return load


def test_cop_and_capacity_are_interpolated_and_held_beyond_the_table(plant_of):
    pump, air = plant_of().group("pump"), Air(np.array([-30, -10, 0, 10, 30]))
    assert 1 / pump.power_at(air) == approx([2, 2, 3, 4, 4])
    assert pump.machine_kw * pump.capacity_share(air) == approx([1000, 1000, 1750, 2500, 2500])


def test_without_a_temperature_only_the_least_capacity_is_counted_on(plant_of):
    assert plant_of().group("pump").derated(Air()).machine_kw == approx(1000)


def test_a_steady_source_needs_no_temperature(plant_of):
    plant = plant_of(TABLE, "cop = 5")
    assert (plant.drawn_kw({"pump": 4000, "electrode": 980}, Air()), plant.weather_points) == (
        1800,
        [],
    )


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (TABLE, "", "either cop"),
        ("count = 2", "cop = 3", "either cop"),
        ('"10 degC"', '"14 degF"', "temperature twice"),
        ("cop = 2.0", "cop = 0", "cop"),
        ("0.98", "98", "efficiency"),
    ],
)
def test_impossible_figures_are_refused(plant_of, old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        plant_of(old, new)
