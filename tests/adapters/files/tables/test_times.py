import numpy as np
import pandas as pd
import pytest

from controller.errors import InputError

ZONE = "America/New_York"


def series(table, header, stamps, /, zone=ZONE, **options):
    rows = "".join(f"{stamp};{number}\n" for number, stamp in enumerate(stamps))
    return table(f"{header};load\n{rows}", **options).time_series(zone)["load"]


def utc(found):
    return list(found.index.strftime("%m-%d %H:%M"))


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-07-31T18:00:00Z",
        "2024-07-31 14:00",
        "2024-07-31T14:00:00.000",
        "2024-07-31 23:30:00+05:30",
        "2024-07-31 14:00:00 -0400",
        "2024-07-31 14:00:00-04",
        "2024-07-31T14:00-04:00[America/New_York]",
        "2024-07-31 20:00 Europe/Paris",
        "2024-07-31 11:00 PT",
        "2024-07-31 14",
        "2024/7/31 2:00 pm",
        "2024年7月31日 14:00",
        "7/31/2024 2:00:00 PM",
        "7/31/24 14:00",
        "7/31/2024, 2:00\u202fPM",
        "7/31/2024 2 PM",
        "31/07/2024 14h00",
        "31.07.2024 14.00",
        "31.07.24 14:00",
        "31-Jul-24 1:00:00 PM CDT",
        "31 juillet 2024 14:00",
        "31JUL2024 14:00",
        "July 31st, 2024 at 2:00 p.m.",
        "Wed, 31 Jul 2024 18:00:00 GMT",
        "Wed Jul 31 14:00:00 EDT 2024",
        "14:00 31/07/2024",
        "31.07.2024 14:00 - 31.07.2024 15:00",
        "2024-07-31 14:00 - 15:00",
        "2024-07-31T18:00Z/2024-07-31T19:00Z",
        "20240731T180000Z",
        "20240731 1400",
        "2024073114",
        "202407311400",
        "1722448800",
        "1722448800000",
        "1722448800000000000",
        "45504.5833",
        "45504,583333333",
    ],
)
def test_spellings_of_one_instant(table, stamp):
    assert list(series(table, "time", [stamp]).index) == [pd.Timestamp("2024-07-31 18:00Z")]


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Date;Time", "7/31/2024;2:00 PM"),
        ("Date;Hour", "2024-07-31;14"),
        ("Date;Hour", "2024-07-31 00:00:00;14"),
        ("Date;Time", "45504;0.583333333"),
        ("Date;Time", "20240731;1400"),
        ("Date;Time", "2024-07-31;14:00-15:00"),
        ("Date;End time;Start time", "2024-07-31;14:59;14:00"),
        ("Year;Month;Day;Hour;Minute", "2024;7;31;14;0"),
        ("Time (UTC)", "2024-07-31 18:00"),
        ("timestamp_utc", "2024-07-31 18:00"),
        ("MTU (CET/CEST)", "2024-07-31 20:00"),
        ("mtu (cet)", "2024-07-31 20:00"),
        ("Time (PT)", "2024-07-31 11:00"),
        ("West meter time", "2024-07-31 14:00"),
        ("Time zone: (UTC-05:00) Eastern Time\ntime", "2024-07-31 14:00"),
        ("Meter;12345\nInterval;60\ntime", "1722448800"),
        ("Date Time, GMT-07:00", "2024-07-31 11:00"),
        ("Time;Time Zone", "2024-07-31 13:00;EST"),
        ("Time zone: UTC\ntime", "2024-07-31 18:00"),
        ("end;start", "2024-07-31 15:00;2024-07-31 14:00"),
        ("", "2024-07-31 14:00"),
    ],
)
def test_times_over_several_columns_and_zones_in_headings(table, header, stamp):
    assert utc(series(table, header, [stamp])) == ["07-31 18:00"]


def test_a_date_shown_once_holds_for_its_day(table):
    found = series(table, "Date;Time", ["7/31/24;22:00", ";23:00", "8/1/24;0:00"], "UTC")
    assert utc(found) == ["07-31 22:00", "07-31 23:00", "08-01 00:00"]


@pytest.mark.parametrize(
    ("header", "names"),
    [("Source,Value", ["A", "B"]), ("Meter,kW", ["A", "B"]), ("Lead chiller name,kW", ["kW"])],
)
def test_tags_are_told_from_other_text(table, header, names):
    rows = "".join(f"2024-01-01 0{hour}:00,{tag},1\n" for hour, tag in enumerate("ABAB"))
    assert table(f"time,{header}\n{rows}").series("UTC").names == names


def test_twelve_oclock(table):
    found = series(table, "time", ["7/31/24 12:00 AM", "7/31/24 12:00 PM"], "UTC")
    assert utc(found) == ["07-31 00:00", "07-31 12:00"]


def test_day_or_month_first(table):
    stamps = ["01/02/2024 00:00", "01/02/2024 01:00"]
    with pytest.raises(InputError, match=r"line 2.*--date-order dmy\|mdy"):
        series(table, "time", stamps)
    assert utc(series(table, "time", stamps, date_order="dmy"))[0] == "02-01 05:00"
    assert utc(series(table, "time", [*stamps, "01/13/2024 00:00"]))[0] == "01-02 05:00"
    with pytest.raises(InputError, match="does not fit"):
        series(table, "time", ["13/01/2024 00:00", "01/14/2024 00:00"])


def test_a_short_year_in_front_is_not_taken_for_a_day(table):
    found = series(table, "time", [f"24-07-{day} 01:00" for day in (20, 21, 22)], "UTC")
    assert utc(found) == ["07-20 01:00", "07-21 01:00", "07-22 01:00"]


@pytest.mark.parametrize(
    ("stamp", "zone", "message"),
    [
        ("2024-07-31 14:00", None, "names no time zone.*--timezone"),
        ("2024-07-31 14:00 IST", ZONE, 'unknown zone "IST"'),
        ("2024-02-30 14:00", ZONE, "not a date"),
        ("2024-07-31 25:00", ZONE, "not a date"),
        ("2024-07-31 14:00 AM", ZONE, "not a date"),
        ("1970-01-01 00:00", ZONE, "not a date"),
        ("1985-01-01 00:00", ZONE, "limit of 30 years"),
        ("", ZONE, "is no time"),
        ("2024-03-10 02:00", ZONE, "skip in spring.*--timezone UTC-"),
    ],
)
def test_ambiguous_times_are_refused(table, stamp, zone, message):
    stamps = ["2024-01-01 00:00Z", stamp, "2024-01-01 01:00Z"]
    with pytest.raises(InputError, match=f"line 3.*{message}"):
        series(table, "time", stamps, zone)


def test_the_sites_zone_says_what_an_abbreviation_means(table):
    assert utc(series(table, "time", ["2024-07-31 14:00 CST"], "Asia/Shanghai")) == ["07-31 06:00"]
    assert utc(series(table, "time", ["2024-07-31 14:00 IST"], "Asia/Kolkata")) == ["07-31 08:30"]


@pytest.mark.parametrize(
    ("clocks", "order"),
    [
        ("0:30 1:00 1:30 1:00 1:30 2:00", [0, 1, 2, 3, 4, 5]),
        ("2:00 1:30 1:00 1:30 1:00 0:30", [5, 4, 3, 2, 1, 0]),
        ("0:30 1:00 1:00 1:30 1:30 2:00", [0, 1, 3, 2, 4, 5]),
    ],
)
def test_the_doubled_hour_follows_the_order_of_the_file(table, clocks, order):
    found = series(table, "time", [f"2024-11-03 {clock}" for clock in clocks.split()])
    assert list(found) == order
    assert list(found.index) == list(pd.date_range("2024-11-03 04:30Z", periods=6, freq="30min"))


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2024-07-31", range(1, 25)),
        ("2024-03-10", [1, 2, *range(4, 25)]),
        ("2024-03-10", [1, *range(3, 25)]),
        ("2024-03-10", range(1, 24)),
        ("2024-11-03", [1, 2, *range(2, 25)]),
        ("2024-11-03", [1, *range(1, 25)]),
        ("2024-11-03", range(1, 26)),
    ],
)
def test_hours_that_end_cover_the_whole_local_day(table, day, hours):
    found = series(table, "Date;Hour Ending", [f"{day};{hour}" for hour in hours])
    expected = pd.date_range(day, periods=len(hours), freq="h", tz=ZONE)
    assert list(found.index) == list(expected.tz_convert("UTC"))
    assert list(found) == list(range(len(hours)))


def test_end_stamps_by_option_or_by_hour_24(table, notes):
    stamps = ["2024-07-31 23:30", "2024-07-31 23:45"]
    assert utc(series(table, "time", stamps, "UTC", stamps="end"))[0] == "07-31 23:15"
    assert not notes
    assert utc(series(table, "time", [*stamps, "2024-07-31 24:00"], "UTC"))[-1] == "07-31 23:45"
    assert "--stamps start" in notes[0]


def test_a_heading_in_standard_time_holds_if_the_clock_never_changes(table):
    found = series(table, "Time (EST)", [f"2024-03-10 {hour}:00" for hour in (1, 2, 3)])
    assert utc(found) == ["03-10 06:00", "03-10 07:00", "03-10 08:00"]


def test_repeated_rows_merge_and_contradictions_need_a_rule(table):
    text = "time,load\n2024-01-01 01:00,2\n2024-01-01 00:00,1\n2024-01-01 01:00,{}\n"
    assert list(table(text.format(2)).time_series("UTC")["load"]) == [1, 2]
    assert list(table(text.format("Bad")).time_series("UTC")["load"]) == [1, 2]
    with pytest.raises(InputError, match=r"line 4.*at line 2.*--repeats"):
        table(text.format(4)).time_series("UTC")
    for rule, value in {"first": 2, "last": 4, "mean": 3}.items():
        assert list(table(text.format(4), repeats=rule).time_series("UTC")["load"]) == [1, value]


def test_a_long_table_has_units_quality_and_a_doubled_hour_for_each_tag(table):
    found = table(
        "Tag Name,Timestamp,Value,Units,Quality\n"
        "A,2024-11-03 01:00,1,kW,Good\nB,2024-11-03 01:00,5,tons,Good\n"
        "A,2024-11-03 01:00,2,kW,Good\nB,2024-11-03 01:00,0,tons,Bad\n"
    )
    np.testing.assert_array_equal(found.time_series(ZONE), [[1, 5], [2, np.nan]])
    assert found.series(ZONE).signal("B").unit == "tons"


def test_series_side_by_side_keep_their_own_times(table):
    found = table(
        "Time,A,Time,B\n2024-01-01 00:00,1,2024-01-01 01:00,7\n2024-01-01 01:00,2,,\n"
    ).time_series("UTC")
    np.testing.assert_array_equal(found, [[1, np.nan], [2, 7]])


@pytest.mark.parametrize(
    "hours",
    [
        [f"{h}:00" for h in range(24)],
        [f"HE{h}" for h in range(1, 25)],
        list(map(str, range(1, 25))),
    ],
)
def test_a_row_for_each_day_and_a_column_for_each_hour(table, hours):
    days = [f"2024-07-{30 + n}," + ",".join(str(24 * n + h) for h in range(24)) for n in (0, 1)]
    found = table("\n".join([f"Date,{','.join(hours)}", *days])).time_series(ZONE)
    assert list(found["value"]) == list(range(48))
    assert list(found.index) == list(pd.date_range("2024-07-30", periods=48, freq="h", tz=ZONE))
