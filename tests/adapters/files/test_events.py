import pandas as pd
import pytest

from adapters.files.events import read_events
from controller.errors import InputError

START = int(pd.Timestamp("2016-07-13 21:00Z").timestamp())


@pytest.fixture
def events(tmp_path):
    def read(*lines):
        (tmp_path / "events.csv").write_text("\n".join(lines))
        return read_events(tmp_path / "events.csv", "America/Los_Angeles")

    return read


@pytest.mark.parametrize(
    "lines",
    [
        ["start,end", "2016-07-13T14:00:00-07:00,2016-07-13T18:00:00-07:00"],
        ["End;START ", "7/13/2016 6:00 PM;7/13/2016 2:00 PM"],
        ["Date,Start Time,End Time", "2016-07-13,14:00,18:00"],
        ["start,end", *["2016-07-13 14:00,2016-07-13 18:00"] * 2],
    ],
)
def test_one_event(events, lines):
    [event] = events(*lines)
    assert (event.id, event.start, event.end) == ("2016-07-13T14:00-07:00", START, START + 14400)


def test_ids_are_kept_and_events_sorted(events):
    found = events(
        "id,start,end",
        "007,2016-07-14 14:00,2016-07-14 18:00",
        "010,2016-07-13 14:00,2016-07-13 18:00",
    )
    assert [event.id for event in found] == ["010", "007"]


def test_a_header_alone_is_no_events(events):
    assert events("start,end") == []


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("b,2016-07-14 18:00,2016-07-14 14:00", "is not after"),
        ("b,2016-07-13 17:00,2016-07-13 19:00", 'overlaps the event "a"'),
        ("b,2016-07-14 14:00,2016-08-14 18:00", "a day or more"),
        ("a,2016-07-14 14:00,2016-07-14 18:00", "another event's id"),
        ("b,2016-07-14 14:00,", "is no time"),
        ("b,tbd,tbd", "not a date"),
    ],
)
def test_ambiguous_events_are_refused(events, second, message):
    with pytest.raises(InputError, match=f"events.csv, line 3.*{message}"):
        events("id,start,end", "a,2016-07-13 14:00,2016-07-13 18:00", second)
