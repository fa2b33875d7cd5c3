"""In a long table, the columns that say which series a row belongs to."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adapters.files.tables.cells import name_key, plain, words
from adapters.files.tables.columns import Columns

Codes = NDArray[np.intp]

_TAGS = {"tag", "tagname", "point", "pointname", "meter", "sensor", "variable", "series"}
_TAGS |= {"channel", "metric", "signal", "parameter", "building"}
_CLOCK_WORDS = {"dst", "dstflag", "repeated", "tz", "timezone", "day", "weekday"}
_REMARKS = {"quality", "status", "flag", "flags", "mode", "comment", "comments", "note", "notes"}
_REMARKS |= {"remark", "remarks", *_CLOCK_WORDS}
_NOT_FIRST_TAGS = {"unit", "units", "uom", "zone", *_REMARKS}
VALUE_NAMES = ("value", "reading", "val", "wert", "valeur", "valor")
_NUMBERING = {"id", "ptid", "pos", "group", "table", "index", "version", "number", "nbr", "no"}
_TIME_PARTS = {"opr", "delivery", "year", "month", "day", "hour", "hr", "minute", "interval"}


@dataclass(frozen=True)
class Tags:
    columns: list[str]
    codes: Codes
    """Each row's position in `names`."""
    names: list[str]


def _codes(*columns: pd.Series | Codes) -> Codes:
    """Gives rows the same code if they are equal in all these columns."""
    codes = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        own, distinct = pd.factorize(column, use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + own)[0] if codes.any() else own
    return codes


def _distinct_per_tag(tags: Codes, *columns: pd.Series | Codes) -> Codes:
    return np.bincount(tags[~pd.Series(_codes(tags, *columns)).duplicated().to_numpy()])


def _groups(table: Columns, column: str) -> bool:
    return 1 < table.cells(column).nunique() <= (len(table) + 1) // 2


def _is_numbering(column: str) -> bool:
    named = words(column)
    return bool(named) and (named[-1] in _NUMBERING or set(named) <= _TIME_PARTS)


def _named_tag(table: Columns, columns: list[str], has_value: bool) -> str | None:
    for column in columns:
        is_tag = _TAGS.intersection(words(column)) or name_key(column) == "name"
        if is_tag and table.kind(column) != "blank" and (has_value or _groups(table, column)):
            return column
        if has_value and "id" in words(column) and _groups(table, column):
            return column
    return None


def _inferred_tag(table: Columns, columns: list[str], has_value: bool, times: Codes) -> str | None:
    """Finds a column that distinguishes rows with the same time."""
    for column in columns:
        named = set(words(column))
        if named & _CLOCK_WORDS or not _groups(table, column):
            continue
        if has_value and not named & _NOT_FIRST_TAGS and table.kind(column) == "text":
            return column
        if _codes(times, table.cells(column)).max() + 1 > 1.5 * (times.max() + 1):
            return column
    return None


def _merge_spellings(tags: Tags, times: Codes) -> Tags:
    """Merges tags that differ only in case or a full stop, unless they share a time."""
    keys = [re.sub(r"\.( |$)", r"\1", plain(name).casefold()) for name in tags.names]
    alike = pd.factorize(np.array(keys, dtype=object))[0]
    codes = alike[tags.codes]
    if len(set(keys)) == len(keys) or _codes(codes, times).max() < _codes(tags.codes, times).max():
        return tags
    usual = pd.Series(np.bincount(tags.codes)).groupby(alike).idxmax()
    return Tags(tags.columns, codes, [tags.names[code] for code in usual])


def _refined(tags: Tags, table: Columns, column: str, times: Codes) -> Tags:
    """A tag whose times repeat is split by `column`, if that tells them apart."""
    cells = _codes(table.cells(column))
    before, after = (_distinct_per_tag(tags.codes, times, *more) for more in ((), (cells,)))
    split = after > 1.1 * before
    split &= 2 * _distinct_per_tag(tags.codes, cells) <= np.bincount(tags.codes)
    if not split.any():
        return tags
    codes = _codes(tags.codes, np.where(split[tags.codes], cells, -1))
    texts, firsts = table.texts(column), np.unique(codes, return_index=True)[1]
    names = [
        f"{tags.names[tag]} {texts[row] if split[tag] else ''}".strip()
        for row, tag in zip(firsts, tags.codes[firsts], strict=True)
    ]
    merged, distinct = pd.factorize(np.array(names, dtype=object))
    return _merge_spellings(Tags([*tags.columns, column], merged[codes], distinct.tolist()), times)


def find_tags(table: Columns, others: list[str], clock: list[str]) -> Tags | None:
    """Returns None for a wide table. `others` are the columns that do not hold the time."""
    has_value = any(name_key(column) in VALUE_NAMES for column in others)
    texts = [column for column in others[:50] if table.kind(column) == "text"]
    numbered = [c for c in others[:50] if {*words(c)[-1:]} & (_NUMBERING | {"meter", "channel"})]
    candidates = texts + [column for column in numbered if table.kind(column) == "number"]
    first = _named_tag(table, others if has_value and len(others) < 6 else texts, has_value)
    if not first and not any(_groups(table, column) for column in texts + numbered):
        return None
    times = _codes(*map(table.cells, clock))
    if not (first := first or _inferred_tag(table, candidates, has_value, times)):
        return None
    codes, names = pd.factorize(np.array(table.texts(first, required=True), dtype=object))
    tags = _merge_spellings(Tags([first], codes, names.tolist()), times)
    for column in candidates:
        if column == first or _REMARKS.intersection(words(column)):
            continue
        if (np.bincount(tags.codes) <= 1.1 * _distinct_per_tag(tags.codes, times)).all():
            break
        tags = _refined(tags, table, column, times)
    return tags


def value_columns(numeric: list[str], tags: Tags) -> list[str]:
    """The numeric columns of a long table that hold readings."""
    columns = [column for column in numeric if column not in tags.columns]
    named = [column for column in columns if name_key(column) in VALUE_NAMES]
    return named or [column for column in columns if not _is_numbering(column)] or columns


def fixed_texts(table: Columns, tags: Tags, tag: int) -> list[str]:
    """The text that all of a tag's rows share, such as the name of a file's only meter."""
    texts = (column for column in table.columns[:50] if table.kind(column) == "text")
    found = (table.cells(column)[tags.codes == tag].unique() for column in texts)
    return [str(distinct[0]) for distinct in found if len(distinct) == 1]
