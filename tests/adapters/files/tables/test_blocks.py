"""Files with more than one header, or with site data and keys above it."""

import pandas as pd
import pytest

from controller.errors import InputError

ZONE = "America/Denver"


def rows(day, *columns, hours=range(4)):
    """Each column counts up from its first value."""
    cells = ([f"2025-05-{day} {hour:02}:00", *(str(c + hour) for c in columns)] for hour in hours)
    return "".join(",".join(row) + "\n" for row in cells)


def values(found):
    return {name: list(column.dropna()) for name, column in found.time_series(ZONE).items()}


FIRST = "Time,Flow,Load (kW)\n" + rows(20, 10, 50)
BOTH_DAYS = {
    "Flow": [10, 11, 12, 13, 20, 21, 22, 23],
    "Load (kW)": [50, 51, 52, 53, 60, 61, 62, 63],
}


@pytest.mark.parametrize(
    "second",
    [
        "\nReport of 2025-05-21 00:00\nTime,Flow,Load (kW)\n" + rows(21, 20, 60),
        "Total,46,206\n\nPage 2\nTime,Flow,Load (kW)\n" + rows(21, 20, 60),
        ",Flow.Trend,Load (kW)\n" + rows(21, 20, 60),
        "Stamp,Water,Power kW\n" + rows(21, 20, 60),
        "time,LOAD [kW],flow\n" + rows(21, 60, 20),
        "Time,Mean load (kW),Mean flow\n" + rows(21, 60, 20),
    ],
    ids=["titled", "totalled", "reworded", "renamed", "reordered", "reworded and reordered"],
)
def test_a_later_export_goes_on_from_the_first(table, second):
    assert values(table(FIRST + second)) == BOTH_DAYS


def test_a_renamed_column_is_pointed_out(table, notes):
    values(table(FIRST + "Time,Water,Load (kW)\n" + rows(21, 20, 60)))
    assert 'line 7: from here, "Water" was taken to go on from "Flow"' in notes[0]


@pytest.mark.parametrize(
    ("first", "second", "day"),
    [("Load (kW)", "Load (MW)", 21), ("Pump 1", "Pump 2", 21), ("Bought", "Sold", 20)],
)
def test_another_unit_number_or_the_same_times_make_another_series(table, first, second, day):
    found = table(f"Time,{first}\n{rows(20, 10)}Time,{second}\n{rows(day, 70)}")
    assert values(found) == {first: [10, 11, 12, 13], second: [70, 71, 72, 73]}


def test_a_meter_that_gains_a_second_direction_and_a_last_block_without_rows(table):
    blocks = [("Use", 20, 10), ("Use delivered", 21, 20), ("Use received", 21, 1)]
    text = "".join(f"Time,{name}\n{rows(day, first)}" for name, day, first in blocks)
    found = values(table(f"{text}\nFrom 2025-05-22 00:00\nTime,Use delivered\n"))
    assert found == {"Use": BOTH_DAYS["Flow"], "Use received": [1, 2, 3, 4]}


def test_a_later_export_may_add_a_column(table):
    found = table(FIRST + "Time,Flow,Head,Load (kW)\n" + rows(21, 20, 1, 60))
    assert values(found) == BOTH_DAYS | {"Head": [1, 2, 3, 4]}


def test_a_row_of_units_that_changes_is_refused(table):
    found = table(f"Time,Load\n,kW\n{rows(20, 10)}Time,Load\n,MW\n{rows(21, 1)}")
    with pytest.raises(InputError, match="line 9: the header above changes the unit"):
        values(found)


def test_blocks_for_the_same_times_are_named_by_their_titles(table):
    blocks = [
        f"\nPoint:,{name}\nTime,Value\n{rows(20, n)}" for n, name in enumerate(["East", "West"])
    ]
    assert values(table("Trends\n" + "".join(blocks))) == {
        "East": [0, 1, 2, 3],
        "West": [1, 2, 3, 4],
    }


def test_blocks_by_day_keep_two_directions_apart_through_a_clock_change(table):
    text, hours = "My usage\n", pd.date_range("2025-11-01", periods=49, freq="h", tz=ZONE)
    for day, own in pd.Series(range(49), hours).groupby(hours.day):
        for way, base in (("Delivered", 100), ("Received", 0)):
            text += (
                f"\nDay {day} from 2025-11-0{day} 00:00\nPeriod,{way} (energy in kilowatt-hours)\n"
            )
            text += "".join(f"{t:%F %H:00} to {t:%F %H:59},{base + n}\n" for t, n in own.items())
    found = table(text).time_series(ZONE)
    assert list(found.index) == list(hours)
    assert found.to_numpy().tolist() == [[100 + n, n] for n in range(49)]
    assert table(text).series(ZONE).signal(found.columns[0]).stated_unit() == "kilowatt-hours"


@pytest.mark.parametrize(("broken", "line"), [("13,53", 5), ("21,61", 10)])
def test_errors_keep_their_line_among_blocks(table, broken, line):
    text = FIRST + "\nNext day\nTime,Load (kW),Flow\n" + rows(21, 20, 60)
    with pytest.raises(InputError, match=f'line {line}, .*"about 5" is not a number'):
        values(table(text.replace(broken, "about 5,about 5")))


def test_a_reader_of_plain_rows_is_told_of_a_second_header(table):
    with pytest.raises(InputError, match="line 7: the header above is not the file's first"):
        table(FIRST + "Time,Load (kW),Flow\n" + rows(21, 60, 20)).times("Time", ZONE)


SITE = "lat,lon,height,utc_offset_seconds,timezone\n39.7,-105.0,1600,{}\n\n"


@pytest.mark.parametrize(
    ("above", "hour"),
    [
        (SITE.format("0,GMT"), 0),
        (SITE.format("-25200,America/Denver"), 7),
        (SITE.format("7200,Europe/Rome") + "time,now\n2025-05-20 10:15,3\n\n", 22),
        ("Source,Station,Time Zone,Height\nSatellite,1234,-5,20\n", 5),
    ],
)
def test_site_data_above_the_header_gives_the_zone(table, above, hour):
    found = table(above + "time,air\n" + rows(20, 15)).time_series(ZONE)
    assert (found.index[0].hour, list(found["air"])) == (hour, [15, 16, 17, 18])


@pytest.mark.parametrize("count", [2, 300])
def test_a_key_names_the_points_and_their_numbers_still_serve(table, count):
    key = "".join(f"Pen_{n}:,AHU {n} fan,,1 hour\n" for n in range(count))
    header = "Time," + ",".join(f"Pen_{n}" for n in range(count))
    series = table(f"Key\n{key}Every:,1 hour\n\n{header}\n{rows(20, *range(count))}").series(ZONE)
    assert series.names == [f"AHU {n} fan" for n in range(count)]
    assert series.called("pen 1") == ["AHU 1 fan"]
    assert list(series.signal("AHU 1 fan").values) == [1, 2, 3, 4]
