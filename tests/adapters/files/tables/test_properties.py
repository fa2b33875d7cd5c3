"""However a series is saved, it reads back the same or is refused: never as something else."""

import contextlib
import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.files.events import read_events
from adapters.files.history import read_history
from adapters.files.tables import read_table
from controller.errors import InputError

pytestmark = pytest.mark.slow

FORMATS = [
    "%Y-%m-%dT%H:%M:%S%z",
    "%Y-%m-%d %H:%M",
    "%d.%m.%Y %H:%M:%S",
    "%d/%m/%Y %H:%M",
    "%m/%d/%y %I:%M %p",
    "%d-%b-%y %I:%M:%S %p %Z",
    "%A, %B %d, %Y %H:%M",
]
ZONES = ["America/Los_Angeles", "Europe/Berlin", "Asia/Kolkata", "Australia/Sydney", "UTC"]
# Each but the last leads into a clock change in one of the zones.
STARTS = ["03-10 07", "11-03 06", "03-30 22", "10-26 22", "04-06 13", "10-05 13", "12-31 20"]
NUMBERS = st.one_of(st.none(), st.integers(-(10**9), 10**9).map(lambda n: n / 1000))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "saved.csv"


@st.composite
def saved_series(draw):
    zone = draw(st.sampled_from(ZONES))
    values = [0.5, *draw(st.lists(NUMBERS, min_size=24, max_size=30))]
    start, step = draw(st.sampled_from(STARTS)), draw(st.sampled_from(["15min", "h"]))
    times = pd.date_range(f"2024-{start}:00Z", periods=len(values), freq=step)
    marks = str.maketrans(draw(st.sampled_from([{}, {",": ""}, {",": ".", ".": ","}, {",": " "}])))
    missing = draw(st.sampled_from(["", "Bad", "#N/A", "No Data"]))
    cells = [missing if v is None else f"{v:,}".translate(marks) for v in values]
    stamps = times.tz_convert(zone).strftime(draw(st.sampled_from(FORMATS)))
    header, rows = [" Time", "LOAD "], [list(row) for row in zip(stamps, cells, strict=True)]
    if draw(st.booleans()):
        header, rows = ["time", "tag", "value"], [[time, "LOAD", cell] for time, cell in rows]
    if draw(st.booleans()):
        rows.reverse()
    rows.insert(draw(st.integers(0, len(rows))), [])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows([*draw(st.sampled_from([[], [["Énergie, 2024"], []]])), header, *rows])
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return text.getvalue().encode(encoding), zone, pd.Series(values, times, dtype=float)


@settings(max_examples=200)
@given(saved_series())
def test_a_saved_series_reads_back_or_names_the_option(path, saved):
    content, zone, expected = saved
    path.write_bytes(content)
    try:
        found = read_table(path).time_series(zone)["LOAD"]
    except InputError as error:
        assert "--date-order" in str(error)
        assert expected.index.tz_convert(zone).day.max() <= 12
    else:
        assert list(found.index) == list(expected.index)
        np.testing.assert_array_equal(found, expected)


HISTORY = b"time,cooling_ton,start,end\n" + b"".join(
    b"2024-03-10 0%d:00,1.5,2024-07-1%d 14:00,2024-07-1%d 18:00\n" % (n, n, n) for n in (0, 1, 3, 4)
)
SCRAPS = st.one_of(
    st.binary(max_size=6),
    st.sampled_from([b'"', b",", b";", b"\n", b":", b"-", b"1e999", b"9" * 30, b" ", b"", b"Z"]),
)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(HISTORY)), st.integers(0, 30), SCRAPS), max_size=4))
def test_a_damaged_file_never_ends_in_a_traceback(path, damage):
    content = HISTORY
    for position, length, scrap in damage:
        content = content[:position] + scrap + content[position + length :]
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        assert not np.isinf(read_history(path, "America/Chicago", 15)).any(axis=None)
    with contextlib.suppress(InputError):
        assert all(event.start < event.end for event in read_events(path, "America/Chicago"))
