from datetime import date

import pytest

from adapters.site import load_site
from controller.errors import InputError

SMALLEST = 'timezone = "UTC"\n[[plant.chillers]]\ncapacity = "1 MW"\npower = "0.2 kW/kW"\n'


@pytest.fixture
def load(tmp_path):
    def site_of(keys):
        (tmp_path / "site.toml").write_text(f"{SMALLEST}[calendar]\n{keys}")
        return load_site(tmp_path / "site.toml").site

    return site_of


def test_a_country_dates_and_ranges(load):
    site = load('country = "ca-on"\nclosed = ["2026-11-27", [2026-12-31, 2027-01-02]]')
    assert site.country == "CA-ON"
    days = ("2026-11-27", "2026-12-31", "2027-01-01", "2027-01-02")
    assert site.closed_days == set(map(date.fromisoformat, days))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('country = "Narnia"', "ISO code"),
        ('country = "CA-XX"', "ON"),
        ('closed = ["Christmas"]', "not a date"),
        ("closed = [2026-12-24T12:00:00]", "not a date"),
        ("closed = [[2026-12-24]]", "first and last day"),
        ("closed = [[2026-12-24, 2026-01-01]]", "is before"),
        ("closed = [[2026-12-24, 2072-01-01]]", "longer than a year"),
    ],
)
def test_mistakes_are_explained(load, keys, message):
    with pytest.raises(InputError, match=f"(?s)calendar.*{message}"):
        load(keys)
