"""Long tables with several tags, and the ways in which markets write the time."""

import pandas as pd
import pytest

from controller.errors import InputError

ZONE = "America/Chicago"
AUTUMN = [(1, "N"), (2, "N"), (2, "Y"), *((hour, "N") for hour in range(3, 25))]
SPRING = [(hour, "N") for hour in range(1, 25) if hour != 3]


def assert_counts_from(found, start, step):
    assert list(found) == list(range(len(found)))
    assert list(found.index) == list(pd.date_range(start, periods=len(found), freq=step, tz=ZONE))


def long_table(header, tags):
    lines = (
        f"2025-05-20 0{hour}:00,{tag},{10 * number + hour}\n"
        for number, tag in enumerate(tags)
        for hour in range(4)
    )
    return f"time,{header}\n" + "".join(lines)


@pytest.mark.parametrize(
    ("header", "tags", "names"),
    [
        (
            "hub,part,price",
            ["N,all", "N,loss", "S,all", "S,loss"],
            ["N all", "N loss", "S all", "S loss"],
        ),
        ("field,meter,value", ["kw,main", "kvar,main"], ["main kw", "main kvar"]),
        ("point,type,price", ["N,a", "S,a", "S,b"], ["N", "S a", "S b"]),
        ("meter,uom,use", ["A,kWh", "A,kvarh", "B,kWh"], ["A kWh", "A kvarh", "B"]),
        ("node,node_id,pos,price", ["N,7,1", "S,8,1"], ["N", "S"]),
        ("site_id,air", ["7", "8"], ["7", "8"]),
    ],
)
def test_each_mix_of_tags_is_a_series(table, header, tags, names):
    found = table(long_table(header, tags)).time_series(ZONE)
    assert found.iloc[1].to_dict() == {name: 10 * n + 1 for n, name in enumerate(names)}


def test_a_retyped_tag_is_the_same_unless_it_shares_a_time(table):
    text = long_table("meter,use", ["Main", "Pump"])
    assert table(text.replace("Main", "MAIN.", 1)).series(ZONE).names == ["Main", "Pump"]
    assert table(text.replace("Pump", "MAIN")).series(ZONE).names == ["Main", "MAIN"]


def test_a_series_is_found_by_its_words_or_by_what_all_its_rows_say(table):
    series = table(long_table("hub,part,price", ["North,all", "North,loss"])).series(ZONE)
    assert series.names == ["all", "loss"]
    assert series.find_loosely("north loss") == ["loss"]
    assert series.find_loosely("south loss") == series.find_loosely("north") == []


def test_series_that_nothing_names_are_not_to_be_averaged(table, notes):
    text = long_table("flow,price", ["1.5", "2.5"]).replace("time,", "when,")
    with pytest.raises(InputError, match=r"several series.*--time") as refused:
        table(text).time_series(ZONE)
    assert "--repeats" not in str(refused.value)
    with pytest.raises(InputError, match=r"split the file\.$"):
        table(text, time=("when",)).time_series(ZONE)
    table(text, repeats="mean").time_series(ZONE)
    assert "has not mixed different series" in notes[0]


def test_a_zone_that_was_given_is_not_asked_for(table):
    with pytest.raises(InputError, match=f"remove the name if the times are those of {ZONE}") as no:
        table("time,a\n2025-05-20 01:00 XYZ,1\n").time_series(ZONE)
    assert "--timezone" not in str(no.value)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    ("header", "form", "mark"),
    [
        ("Hour Ending", "2025-11-02 {:02}:00{}", " DST"),
        ("Day,Hour Ending", "2025-11-02,{:02}:00{}", " DST"),
        ("Day,Hour Ending", "2025-11-02,{:02}{}", "X"),
        ("Day,HourEnding,DSTFlag", "2025-11-02,{:02}:00,{}", "Y"),
    ],
)
def test_the_marked_hour_is_the_repeated_one(table, header, form, mark, shuffled):
    lines = [f"{form.format(h, mark * (f == 'Y'))},{n}\n" for n, (h, f) in enumerate(AUTUMN)]
    lines = lines[2:] + lines[:2] if shuffled else lines
    found = table(f"{header},load\n" + "".join(lines)).time_series(ZONE)
    assert_counts_from(found["load"], "2025-11-02", "h")


@pytest.mark.parametrize("per_hour", [4, 12])
@pytest.mark.parametrize(
    ("day", "hours"), [("2025-11-02", AUTUMN), ("2025-03-09", SPRING), ("2025-05-20", AUTUMN[:2])]
)
def test_an_interval_column_completes_the_hour(table, day, hours, per_hour):
    lines = (
        f"{day},{hour},{part + 1},{flag},{hub},{per_hour * n + part}\n"
        for n, (hour, flag) in enumerate(hours)
        for hub in "NS"
        for part in range(per_hour)
    )
    header = "DELIVERYDATE,DELIVERYHOUR,DELIVERYINTERVAL,Repeated Hour Flag,Hub,Price\n"
    assert_counts_from(
        table(header + "".join(lines)).time_series(ZONE)["S"], day, f"{60 // per_hour}min"
    )


@pytest.mark.parametrize(
    ("day", "count"), [("2025-11-02", 50), ("2025-03-09", 46), ("2025-05-20", 48)]
)
def test_periods_may_be_numbered_through_the_day(table, day, count):
    lines = "".join(f"{day},{n + 1},{n}\n" for n in range(count))
    assert_counts_from(table(f"Date,Period,load\n{lines}").time_series(ZONE)["load"], day, "30min")


def test_an_interval_that_is_a_length_is_no_part_of_the_time(table):
    lines = "".join(f"2025-05-20,{hour},60,{hour}\n" for hour in range(5))
    found = table(f"Date,Hour,Interval,load\n{lines}").time_series(ZONE)
    assert_counts_from(found["load"], "2025-05-20", "h")
