"""`init`, and the way from a real export to a month's report."""

import json
import re

import pandas as pd
import pytest

from adapters.site import load_site, parse_site
from controller.market.programs.cbp.program import Cbp

pytestmark = pytest.mark.slow

MAPS = ["--map=cooling=CHWTON:ton", "--map=electric=KW:kW"]


def uncommented(text):
    return re.sub(r"^# (\[|\w+ = )", r"\1", text, flags=re.MULTILINE)


def test_both_unit_systems_describe_about_the_same_plant(cefctl, tmp_path):
    for units in ("us", "si"):
        cefctl("init", "--units", units, "--out", tmp_path / units, "--name", 'Café "A"\\')
    us, si = (load_site(tmp_path / units).site for units in ("us", "si"))
    assert (us.units.name, si.units.name, si.name) == ("us", "si", 'Café "A"\\')
    for one, other in zip(us.plant.groups, si.plant.groups, strict=True):
        expected = pytest.approx((one.capacity_kw, one.power, one.supplies("heating")), rel=0.03)
        assert (other.capacity_kw, other.power, other.supplies("heating")) == expected


def test_every_commented_example_is_valid(cefctl, tmp_path):
    path = tmp_path / "site.toml"
    cefctl("init", "--out", path)
    site = parse_site(uncommented(path.read_text()), path).site
    assert site.program(Cbp).nominations
    assert len(site.tariff.energy_periods) == len(site.tariff.demand_charges) - 1 == 1


def test_init_neither_overwrites_nor_writes_a_broken_file(cefctl, tmp_path):
    path = tmp_path / "site.toml"
    assert "not a time zone" in cefctl("init", "--out", path, "--timezone", "Tempe").err
    assert not path.exists()
    path.write_text("mine")
    assert "--force" in cefctl("init", "--out", path).err
    assert path.read_text() == "mine"
    assert cefctl("init", "--out", path, "--force").code == 0


@pytest.mark.parametrize(
    ("options", "maps", "time_of_use", "column", "rows"),
    [
        ([], [*MAPS, "--map=heating=HTmmBTU:MMBtu"], True, "unmet_cooling_ton", 720),
        (["--units=si", "--step=15", "--cooling-only"], MAPS, False, "unmet_cooling_kw", 2880),
    ],
    ids=["whole plant", "chillers and a tank in SI"],
)
def test_from_an_export_to_a_months_report(
    cefctl, real_data, tmp_path, options, maps, time_of_use, column, rows
):
    site, history, out = tmp_path / "site.toml", tmp_path / "history.csv", tmp_path / "june"
    assert cefctl("init", "--out", site, "--timezone=America/Phoenix", *options).code == 0
    text, _, rest = site.read_text().partition("# [[tariff.energy_periods]]")
    period = uncommented("# [[tariff.energy_periods]]" + rest.partition("\n\n")[0]) * time_of_use
    # A short horizon keeps the test short.
    rest = rest.partition("\n\n")[2].replace("[control]", "[control]\nhorizon_hours = 8")
    site.write_text(f"{text}{period}\n{rest}")
    export = real_data / "exports/asu-tempe-2022.csv"
    assert (
        cefctl("import", export, "--site", site, *maps, "--fill-long-gaps", "--out", history).code
        == 0
    )
    assert cefctl("check", "--site", site, "--data", history, "--json").json["warnings"] == []
    window = ["--start=2022-06-01", "--end=2022-07-01", "--forecast=perfect"]
    outcome = cefctl("simulate", "--site", site, "--data", history, *window, "--out", out)
    assert outcome.code == 0, outcome.err

    dispatch = pd.read_csv(out / "dispatch.csv")
    assert len(dispatch) == rows
    assert dispatch[column].max() < 1
    local = pd.to_datetime(dispatch["time"]).dt
    on_peak = time_of_use & local.hour.between(14, 18) & (local.day_of_week < 5)
    energy_usd = (dispatch["grid_kw"] * 0.08 * (1 + on_peak)).sum() * 720 / rows
    summary = json.loads((out / "summary.json").read_text())
    assert summary["energy_usd"] == pytest.approx(energy_usd, rel=1e-5)
    assert summary["demand_usd"] == pytest.approx(12 * dispatch["grid_kw"].max(), rel=1e-5)
    assert (out / "report.html").exists()
