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
_JOINED_WORDS = re.compile(
    r"delivery|settlement|trading|(?<=interval)end(ing)?|(?<=hour)ending|^end(?=time)", re.I
)
_INTERVALS = {"interval", "period", "quarter"}
_MARKET_WORDS = {"of", "day", "delivery", "settlement", "trading", "opr"}
_NUMERIC_TIMES = TIME_WORDS - {"day", "hour", "interval", "period"}
_CLOCK = re.compile(r"\d\d?:\d\d(?!.*\d[-/.]\d\d?[-/.]\d).*|\d\d? ?[ap]m", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[^:]*|.*[ T](00?:00(:00(\.0+)?)?|12:00(:00)? AM)")


def _words(column: str) -> set[str]:
    """Markets write `DELIVERYHOUR` and `INTERVALENDTIME` as one word."""
    return set(words(_JOINED_WORDS.sub(r" \g<0> ", column)))


def says_end(column: str) -> bool:
    named = _words(column)
    return bool(_ENDS.intersection(named)) and not _STARTS.intersection(named)


def names_interval(column: str) -> bool:
    named = _words(column)
    return bool(named & _INTERVALS) and named <= _INTERVALS | _MARKET_WORDS | {"number", "no", "id"}


def _examples(table: Columns, column: str) -> list[str]:
    cells = table.cells(column)
    some = [*cells.iloc[:30].dropna(), *cells.iloc[:: 1 + len(cells) // 37].dropna()]
    return [plain(str(cell)) for cell in some] or [""]


def _time_column_score(table: Columns, column: str) -> tuple[bool, ...]:
    named, examples = set(words(column)), _examples(table, column)
    return (
        len(set(examples)) > 1,
        not says_end(column),
        not all(_MIDNIGHT.fullmatch(text) for text in examples),
        bool(named & TIME_WORDS),
        bool(named & {"utc", "gmt"} or re.search(r":\d\d(Z|[-+][\d:]+)$", examples[0])),
    )


def _interval(table: Columns, clock: list[str], near: list[str]) -> list[str]:
    """Finds a column of interval numbers that distinguishes rows with the same time."""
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
        is_hour = named & _HOURS and named <= _HOURS | _ENDS | _STARTS | _MARKET_WORDS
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
    if len(stamps) < 2 or not (alike or places[0] == 0):
        return False
    between = (table.columns[start + 1 : end] for start, end in pairwise(places))
    return all("number" in map(table.kind, columns) for columns in between)


def _may_hold_times(table: Columns, column: str) -> bool:
    if not _NUMERIC_TIMES.intersection(words(column)) or table.kind(column) == "blank":
        return False
    cells = table.cells(column)
    return table.kind(column) == "text" or cells.dtype.kind == "O" or bool(cells.max() > 20000)


def find_time_columns(table: Columns) -> list[list[str]]:
    """Returns the columns that give the time: one set, or a set for each side-by-side series."""
    if table.options.time:
        return [[table.require(column) for column in table.options.time]]
    near = list(dict.fromkeys([*table.columns[:200], *table.columns[-10:]]))
    stamped = [column for column in near if table.kind(column) == "stamp"]
    clocks = [column for column in stamped if _CLOCK.fullmatch(_examples(table, column)[0])]
    stamps = [column for column in stamped if column not in clocks]
    if not clocks and _side_by_side(table, stamps):
        return [[column] for column in stamps]
    stamps = stamps or [c for c in near if c not in clocks and _may_hold_times(table, c)]
    if stamps:
        best = max(stamps, key=lambda column: _time_column_score(table, column))
        if _time_column_score(table, best)[2] and table.kind(best) == "stamp":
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
