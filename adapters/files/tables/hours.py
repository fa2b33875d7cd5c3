"""The time of day, where it has columns of its own: a clock, an hour, a numbered interval."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from adapters.files.tables.cells import plain
from adapters.files.tables.columns import Columns
from adapters.files.tables.dates import NOT_A_DATE
from adapters.files.tables.numbers import BadCellError
from adapters.files.tables.stamps import Seconds, Stamps, parse_stamps
from adapters.files.tables.time_columns import names_interval, says_end
from controller.calendar import DAY, HOUR, Array

_CLOCK_RANGE = re.compile(r"^(\d\d?:\d\d) ?- ?\d\d?:\d\d$")
_REPEATED_HOUR = re.compile(r"(\d\d?) ?(?:\*|X|DST)", re.IGNORECASE)


def _from_midnight(seconds: Seconds, *, ends: bool) -> Stamps:
    return Stamps(seconds, [""], np.zeros(len(seconds), dtype=np.int32), ends)


def _hours(table: Columns, column: str, hours: Array) -> Stamps:
    """Reads hours from 0, hours ending 1 to 24, digits such as 1430, or fractions of a day."""
    if hours.max() >= 100:
        hours = hours // 100 + np.where(hours % 100 < 60, hours % 100 / 60, np.inf)
    elif hours.max() < 1:
        hours = hours * 24
    if (wrong := (hours < 0) | (hours > 25)).any():
        raise table.error(int(wrong.argmax()), column, "is not an hour of the day.")
    seconds = np.round(hours * 60).astype(np.int64) * 60
    return _from_midnight(seconds, ends=bool(hours.min() > 0 and hours.max() >= 24))


def _clock(table: Columns, column: str) -> Stamps:
    codes, distinct = pd.factorize(table.cells(column))
    if (blank := codes < 0).any():
        raise table.error(int(blank.argmax()), column, "is no time. Fill or delete the row.")
    texts = [plain(str(text)) for text in distinct]
    marked = [_REPEATED_HOUR.fullmatch(text) for text in texts]
    bare = [mark[1] if mark else text for mark, text in zip(marked, texts, strict=True)]
    if any(marked) and all(map(str.isdecimal, bare)):
        stamps = _hours(table, column, np.array(list(map(float, bare)))[codes])
        return replace(stamps, repeated=np.array(list(map(bool, marked)))[codes])
    if table.kind(column) == "number" and not re.search("[ap]m", texts[0], re.IGNORECASE):
        return _hours(table, column, table.numbers(column, required=True))
    clocks = np.array([_CLOCK_RANGE.sub(r"\1", text) for text in texts], dtype=object)
    try:
        stamps = parse_stamps(("2000-01-01 " + clocks)[codes], None)
    except BadCellError as bad:
        raise table.error(bad.position, column, "is not a time of day, such as 14:00.") from None
    has_ranges = bool(_CLOCK_RANGE.match(texts[0]))
    return replace(stamps, wall=stamps.wall - 10957 * DAY, ranges=has_ranges)


def _numbers(table: Columns, column: str, most: int) -> Seconds:
    numbers = table.numbers(column, required=True)
    if (wrong := (numbers < 0) | (numbers > most) | (numbers % 1 != 0)).any():
        raise table.error(int(wrong.argmax()), column, "is not the number of an interval.")
    return numbers.astype(np.int64)


def _interval_of_day(table: Columns, column: str) -> Stamps:
    """Intervals are numbered from midnight. A day on which clocks go back has an extra hour."""
    numbers = _numbers(table, column, 300)
    per_hour = next(count for count in (1, 2, 4, 12) if numbers.max() <= 25 * count)
    if numbers.max() < 23 * per_hour - 1:
        problem = "is the highest interval, which does not show how long one is. Add a whole day."
        raise table.error(int(numbers.argmax()), column, problem)
    ends = bool(numbers.min() > 0)
    shift = ends and table.options.stamps == "start"
    return _from_midnight((numbers - shift) * (HOUR // per_hour), ends=ends)


def _interval_of_hour(table: Columns, hour: str, column: str) -> Stamps:
    """If neither column counts from 0, hour 1 is the hour that ends at 01:00."""
    clock, numbers = _clock(table, hour), _numbers(table, column, 12)
    from_one = bool(numbers.min() > 0)
    numbers = numbers + (not from_one)
    counts = (2, 4, 6, 12, 13) if len(np.unique(clock.wall)) > 1 else (4, 12, 13)
    length = HOUR // next(count for count in counts if numbers.max() <= count)
    ends = says_end(hour) or clock.ends_at_24 or bool(from_one and clock.wall.min() > 0)
    if table.options.stamps:
        ends = table.options.stamps == "end"
    wall = clock.wall + numbers * length - (HOUR if ends else length)
    return replace(clock, wall=wall, ends_at_24=ends)


def time_of_day(table: Columns, columns: Sequence[str]) -> Stamps:
    """Reads seconds from midnight from a clock or hour column, and any finer columns after it."""
    last = columns[-1]
    if names_interval(last) and table.kind(last) == "number":
        numbers = table.numbers(last, required=True)
        if len(columns) > 1 and numbers.max() <= 12:
            return _interval_of_hour(table, columns[0], last)
        if len(columns) == 1 or (numbers % 5).any():
            return _interval_of_day(table, last)
    clock = _clock(table, columns[0])
    wall = clock.wall
    for column, size in zip(columns[1:], (60, 1), strict=False):
        parts_of_hour = table.numbers(column, required=True)
        if (wrong := (parts_of_hour < 0) | (parts_of_hour > 60)).any():
            raise table.error(int(wrong.argmax()), column, NOT_A_DATE)
        wall = wall + np.round(parts_of_hour * size).astype(np.int64)
    return replace(clock, wall=wall)
