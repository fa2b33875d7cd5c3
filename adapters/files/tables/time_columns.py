"""Which of a table's columns hold the time."""

import re
from itertools import pairwise

import pandas as pd

from adapters.files.tables.cells import TIME_WORDS, listed, name_key, plain, words
from adapters.files.tables.columns import Columns
from controller.errors import InputError

_STARTS = {"start", "begin", "beginning", "from", "von"}
_ENDS = {"end", "ending", "ended", "he", "to", "bis"}
_HOURS = {"hour", "hr", "he", "hourending", "time", "stunde", "heure", "hora", "uur", "hh"}
_SHORT_NAMES = {"yr": "year", "mo": "month", "dy": "day"}
_GLUED = re.compile(
    r"delivery|settlement|trading|(?<=interval)end(ing)?|(?<=hour)ending|^end(?=time)", re.I
)
_INTERVALS = {"interval", "period", "quarter"}
_OF_A_MARKET = {"of", "day", "delivery", "settlement", "trading", "opr"}
_NUMERIC_TIMES = TIME_WORDS - {"day", "hour", "interval", "period"}
_CLOCK = re.compile(r"\d\d?:\d\d(?!.*\d[-/.]\d\d?[-/.]\d).*|\d\d? ?[ap]m", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[^:]*|.*[ T](00?:00(:00(\.0+)?)?|12:00(:00)? AM)")


def _words(column: str) -> set[str]:
    """Markets write `DELIVERYHOUR` and `INTERVALENDTIME` as one word."""
    return set(words(_GLUED.sub(r" \g<0> ", column)))


def says_end(column: str) -> bool:
    named = _words(column)
    return bool(_ENDS.intersection(named)) and not _STARTS.intersection(named)


def names_interval(column: str) -> bool:
    named = _words(column)
    return bool(named & _INTERVALS) and named <= _INTERVALS | _OF_A_MARKET | {"number", "no", "id"}


def _examples(table: Columns, column: str) -> list[str]:
    cells = table.cells(column)
    some = [*cells.iloc[:30].dropna(), *cells.iloc[:: 1 + len(cells) // 37].dropna()]
    return [plain(str(cell)) for cell in some] or [""]


def _merit(table: Columns, column: str) -> tuple[bool, ...]:
    named, examples = set(words(column)), _examples(table, column)
    return (
        len(set(examples)) > 1,
        not says_end(column),
        not all(_MIDNIGHT.fullmatch(text) for text in examples),
        bool(named & TIME_WORDS),
        bool(named & {"utc", "gmt"} or re.search(r":\d\d(Z|[-+][\d:]+)$", examples[0])),
    )


def _interval(table: Columns, clock: list[str], near: list[str]) -> list[str]:
    """A column that numbers the intervals of rows which otherwise have the same time."""
    for column in filter(names_interval, near):
        if table.kind(column) == "number":
            times = pd.DataFrame({name: table.cells(name) for name in (*clock, column)})
            count = len(times[clock].drop_duplicates())
            # A market may publish a file for each interval.
            is_lone = count == 1 and len(clock) > 1 and times[column].isin(range(1, 13)).all()
            if is_lone or len(times.drop_duplicates()) > 1.5 * count:
                return [column]
    return []


def _with_clock(table: Columns, day: list[str], clocks: list[str], near: list[str]) -> list[str]:
    hours = [min(clocks, key=says_end)] if clocks else []
    for column in near if not hours else ():
        named = _words(column)
        is_hour = named & _HOURS and named <= _HOURS | _ENDS | _STARTS | _OF_A_MARKET
        if is_hour and column not in day and table.kind(column) == "number":
            if minute := table.find("minute", "min", "minutes"):
                return [*day, column, minute]
            hours = [column]
            break
    return [*day, *hours, *_interval(table, [*day, *hours], near)]


def _side_by_side(table: Columns, stamps: list[str]) -> bool:
    """Trend exports may give each point a time column of its own, to its left."""
    places = [*map(table.columns.index, stamps), len(table.columns)]
    alike = len({tuple(words(column)) for column in stamps}) == 1
    return (
        len(stamps) > 1
        and (alike or places[0] == 0)
        and all(
            any(table.kind(column) == "number" for column in table.columns[start + 1 : end])
            for start, end in pairwise(places)
        )
    )


def find_time_columns(table: Columns) -> list[list[str]]:
    """One set of columns that together give the time, or one for each series laid side by side."""
    if table.options.time:
        return [[table.require(column) for column in table.options.time]]
    near = list(dict.fromkeys([*table.columns[:200], *table.columns[-10:]]))
    stamped = [column for column in near if table.kind(column) == "stamp"]
    clocks = [column for column in stamped if _CLOCK.fullmatch(_examples(table, column)[0])]
    stamps = [column for column in stamped if column not in clocks]
    if not clocks and _side_by_side(table, stamps):
        return [[column] for column in stamps]
    stamps = stamps or [
        column
        for column in near
        if column not in clocks
        and _NUMERIC_TIMES.intersection(words(column))
        and table.kind(column) != "blank"
        and (
            table.kind(column) == "text"
            or table.cells(column).dtype.kind == "O"
            or table.cells(column).max() > 20000
        )
    ]
    if stamps:
        best = max(stamps, key=lambda column: _merit(table, column))
        if _merit(table, best)[2] and table.kind(best) == "stamp":
            return [[best]]
        if table.kind(best) == "number" and not _whole_days(table, best):
            return [[best]]
        return [_with_clock(table, [best], clocks, near)]
    keys = {_SHORT_NAMES.get(name_key(column), name_key(column)): column for column in near}
    if {"year", "month", "day"} <= keys.keys():
        return [_with_clock(table, [keys["year"], keys["month"], keys["day"]], clocks, near)]
    raise InputError(
        f"{table.path} has no column of dates and times among {listed(table.columns)}. "
        'Add one called "time", or name it with `cefctl import --time COLUMN`.'
    )


def _whole_days(table: Columns, column: str) -> bool:
    numbers = table.numbers(column, required=True)
    return bool(numbers.max() < 1e8 and (numbers % 1 == 0).all())
