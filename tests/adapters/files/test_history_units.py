from dataclasses import replace

import pytest

from adapters.files.history import read_history
from controller.errors import InputError
from controller.units import SI

EURO_SITE = replace(SI, currency="EUR", steam_kwh_per_kg=0.6)


@pytest.fixture
def read(tmp_path):
    def run(header, *cells, **options):
        rows = "".join(f"2025-01-01T0{hour}:00Z,{row}\n" for hour, row in enumerate(cells * 3))
        (tmp_path / "history.csv").write_text(f"time,{header}\n{rows}")
        notes = []
        found = read_history(tmp_path / "history.csv", "UTC", 60, notes.append, **options)
        return found.iloc[0].to_dict(), notes

    return run


@pytest.mark.parametrize(
    ("header", "value", "point", "expected"),
    [
        ("steam_t_h", 10, "steam", 6000),
        ("steam_klb_h", 10, "steam", 2721.55),
        ("Steam (lbs/hr)", 10_000, "steam", 2721.55),
        ("heating_kg_h", 10, "heating", 6),
        ("irradiance_w_m2", 800, "irradiance", 800),
        ("Irradiance [W/m²]", 800, "irradiance", 800),
        ("price_eur_kwh", 0.05, "price", 0.05),
        ("Day ahead (€/MWh)", -20, "day_ahead", -0.02),
    ],
)
def test_a_column_is_read_without_a_note(read, header, value, point, expected):
    assert read(header, value, units=EURO_SITE) == ({point: pytest.approx(expected, rel=1e-5)}, [])


@pytest.mark.parametrize(
    ("header", "units", "words"),
    [
        ("price_eur_kwh", SI, "in EUR, which is taken one for one as USD"),
        ("day_ahead_usd_kwh", EURO_SITE, "in USD, which is taken one for one as EUR"),
    ],
)
def test_another_currency_is_used_with_a_warning(read, header, units, words):
    found, (note,) = read(header, 0.05, units=units)
    assert list(found.values()) == [0.05]
    assert words in note


@pytest.mark.parametrize("point", ["steam", "solar", "day_ahead", "irradiance"])
def test_an_unreadable_column_stops_only_a_site_that_needs_it(read, point):
    found, (note,) = read(f"cooling_kw,{point}_status", "5,1")
    assert found == {"cooling": 5}
    assert f"The {point} values are not used" in note
    with pytest.raises(InputError, match=f"not a unit of {point}"):
        read(f"cooling_kw,{point}_status", "5,1", needed=[point])


def test_solar_below_zero_at_night_and_exports_are_no_faults(read):
    assert read("solar_kw,grid_kw", "-0.4,30", "-0.3,28", "180,-150") == (
        {"solar": 0, "grid": 30},
        [],
    )
