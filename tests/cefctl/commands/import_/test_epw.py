import pandas as pd
import pytest

from adapters.files.tables import read_table
from controller.errors import InputError


def epw(days, per_hour=1, air=None):
    """The dry bulb counts the rows in tenths, unless `air` gives it, dew point and pressure."""
    head = 'LOCATION,Zürich,-,CHE,made up,1,47.4,8.5,1.0,400\nCOMMENTS 1,6" mast\n'
    head += f"DATA PERIODS,1,{per_hour},Data,Monday,1/1,12/31\n"
    minutes = range(60 // per_hour, 61, 60 // per_hour)
    times = [
        f"{day},{hour},{minute}" for day in days for hour in range(1, 25) for minute in minutes
    ]
    weather = (air or (n / 10, -5, 99_000) for n in range(len(times)))
    return head + "".join(
        f"{time},?9?9,{dry},{dew},50,{pascal},0,0\n"
        for time, (dry, dew, pascal) in zip(times, weather, strict=True)
    )


SUMMER = epw(["2023,7,1"])
TYPICAL = epw(["1988,2,28", "1965,3,1"])


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "weather.epw").write_bytes(text.encode(encoding))
        return tmp_path / "weather.epw"

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((SUMMER, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        (SUMMER.replace("\n", "\r\n"), "utf-8"),
        (SUMMER.replace("\n", ",,,\r"), "utf-8"),
        (SUMMER.replace(",", ";").replace(".", ","), "utf-8"),
    ],
    ids=range(7),
)
def test_hour_one_starts_at_midnight_standard_time(imported, saved, text, encoding):
    history, _ = imported(saved(text, encoding), "--units=si", zone="Europe/Zurich")
    assert history.index[0] == pd.Timestamp("2023-06-30 23:00Z")
    assert list(history["outdoor_c"]) == [n / 10 for n in range(24)]


def test_a_typical_year_is_given_one_year(imported, saved):
    history, findings = imported(saved(TYPICAL), "--map=outdoor=dry bulb")
    assert (len(history), history.isna().sum().sum()) == (48, 0)
    assert f"was dated {history.index[0].year}" in findings["notes"][0]
    history, findings = imported(saved(TYPICAL), "--year=2024", "--units=si")
    assert history.index[0] == pd.Timestamp("2024-02-27 23:00Z")
    assert list(history["outdoor_c"][::24]) == [0, 0, 2.4]
    assert "--year" not in " ".join(findings["notes"])


def test_a_record_keeps_its_years_and_its_quarter_hours(saved):
    found = read_table(saved(epw(["2022,12,31", "2023,1,1"], 4))).time_series(None)
    assert list(found.index) == list(pd.date_range("2022-12-30 23:00Z", periods=192, freq="15min"))


@pytest.mark.parametrize(
    ("air", "wet_bulb"),
    [((30, 18.4, 101_325), 22.0), ((20, 20, 999_999), 20), ((99.9, 5, 99_000), float("nan"))],
)
def test_the_wet_bulb_agrees_with_the_psychrometric_chart(saved, air, wet_bulb):
    text = SUMMER + epw(["2023,7,2"], air=air).split("\n", 3)[3]
    found = read_table(saved(text)).time_series(None)
    assert found["wet_bulb_c"].iloc[-1] == pytest.approx(wet_bulb, abs=0.15, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SUMMER.replace(",0.2,", ",warm,"), 'line 6: the dry bulb "warm" is not a number'),
        (SUMMER[:-20], "line 27: the row stops before"),
        (SUMMER.replace("7,1,3,", "7,32,3,"), "line 6: the row does not start with a date"),
        (SUMMER.replace("8.5,1.0", "8.5,"), "lacks a time zone"),
    ],
    ids=range(4),
)
def test_a_broken_file_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text))
