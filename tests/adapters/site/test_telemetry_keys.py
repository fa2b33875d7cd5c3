from pathlib import Path

import pytest

from adapters.site import parse_site
from controller.errors import InputError
from sim.campus.generated import SITE_TOML


@pytest.mark.parametrize(
    ("section", "complaint"),
    [
        ('[telemetry.points.colling]\nunit = "kW"', "not a point"),
        ('[telemetry.points.cooling]\nunit = "kWh"', "measures something else"),
        ('[telemetry.points.grid]\nstamp = "end"', "period"),
        ("[telemetry.points.grid]\ncounter = true", "unit of energy"),
        ('[telemetry.points.price]\ncounter = true\nunit = "kWh"', "can be counters"),
        ('[telemetry.points.grid]\ntopic = "pi/#"', "without + or #"),
        ('[telemetry.points.grid]\nmin = "5 MW"\nmax = "4 MW"', "below max"),
        ('[mqtt]\npassword = "hunter2"', "password_file"),
        ('[influxdb]\nurl = "http://me:hunter2@127.0.0.1:8086"', "token_file"),
        ('[influxdb]\nurl = "127.0.0.1:8086"', "web address"),
        ('[store]\nkeep_readings = "1 h"', "keep_readings"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is_repeated(section, complaint):
    with pytest.raises(InputError) as refusal:
        parse_site(f"{SITE_TOML}\n{section}\n", Path("site.toml"))
    assert complaint in str(refusal.value)
    assert "hunter2" not in str(refusal.value)
