"""A table as named series over time, whether it is wide or long (time, tag, value)."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adapters.files.tables.cells import name_key, quoted, words
from adapters.files.tables.columns import Columns
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.time_columns import find_time_columns
from adapters.files.tables.timeline import Timeline, read_timeline, usual_step
from controller.calendar import Array
from controller.errors import InputError

_TAGS = {"tag", "tagname", "point", "pointname", "meter", "sensor", "variable", "series"}
_TAGS |= {"channel", "metric", "signal", "parameter", "building"}
_NOT_TAGS = {"quality", "status", "flag", "flags", "unit", "units", "uom", "zone", "tz", "mode"}
_NOT_TAGS |= {"comment", "comments", "note", "notes", "remark", "remarks", "day", "weekday"}
_VALUES = ("value", "reading", "val", "wert", "valeur", "valor")
SETTLE_REPEATS = (
    "Check the time zone, delete one, or choose with `cefctl import --repeats first|last|mean`."
)
_BAD_QUALITY = re.compile(r"bad|fault|fail|invalid|error|down|stale|offline", re.IGNORECASE)


@dataclass(frozen=True)
class Signal:
    """One series as the file has it, in order of time. NaN is a blank or a word such as `Bad`."""

    name: str
    seconds: Seconds
    values: Array
    unit: str
    """As written beside the values, in a row of units or in a column of units; else ""."""
    end_stamped: bool
    repeats: int = 0
    """How many rows were left out because they repeated a time."""

    def starts(self) -> Seconds:
        """When each value's interval starts."""
        if not self.end_stamped or not len(self.seconds):
            return self.seconds
        # A little over the step may be jitter or a longer day; much more is a gap.
        step = usual_step(self.seconds)
        before = np.diff(self.seconds, prepend=self.seconds[0] - step)
        return self.seconds - np.where(before < 1.5 * step, before, step)


def without_repeats(signal: Signal, rule: str | None) -> tuple[Signal, int | None]:
    """Each time once. Without a `rule`, also the position of a value that contradicts another."""
    fresh = np.diff(signal.seconds, prepend=-1) != 0
    if fresh.all():
        return signal, None
    groups = pd.Series(signal.values).groupby(np.cumsum(fresh))
    kept = groups.agg(rule or "first").to_numpy()
    differs = ~np.isclose(signal.values, kept[np.cumsum(fresh) - 1], 1e-9, 0)
    differs &= ~np.isnan(signal.values)
    clash = int(differs.argmax()) if differs.any() and not rule else None
    repeats = signal.repeats + len(fresh) - len(kept)
    return replace(signal, seconds=signal.seconds[fresh], values=kept, repeats=repeats), clash


class SeriesSet:
    """`names` are a wide table's columns of numbers, or a long table's tags."""

    def __init__(self, table: Columns, zone: tzinfo | None) -> None:
        if not len(table):
            raise InputError(f"{table.path} has a header but no rows. Export it again.")
        self.table, self._zone = table, zone
        self._clocks = find_time_columns(table)
        timing = {column for columns in self._clocks for column in columns}
        others = [column for column in table.columns if column not in timing]
        self._numeric = [column for column in others if table.kind(column) == "number"]
        self._timelines: dict[int, Timeline] = {}
        self._tags = np.zeros(len(table), dtype=np.intp)
        self._measured: dict[str, tuple[Array, str]] = {}
        self._sources: dict[str, tuple[str, int | None]] = {n: (n, None) for n in self._numeric}
        if tag := self._tag_column(others):
            self._split_by(tag)
        self.names = list(self._sources)

    def _tag_column(self, others: list[str]) -> str | None:
        """One that is named as tags are, or else whose texts tell rows of one time apart."""
        table = self.table
        has_value = any(name_key(column) in _VALUES for column in others)
        texts = [column for column in others[:50] if table.kind(column) == "text"]
        for column in others if has_value and len(others) < 6 else texts:
            is_tag = _TAGS.intersection(words(column)) or name_key(column) == "name"
            if is_tag and table.kind(column) != "blank" and (has_value or self._groups(column)):
                return column
            if has_value and "id" in words(column) and self._groups(column):
                return column
        times = pd.DataFrame({column: table.cells(column) for column in self._clocks[0]})
        for column in filter(self._groups, texts):
            if has_value and not _NOT_TAGS.intersection(words(column)):
                return column
            pairs = times.assign(**{column: table.cells(column)})
            if len(pairs.drop_duplicates()) > 1.5 * len(times.drop_duplicates()):
                return column
        return None

    def _groups(self, column: str) -> bool:
        return 1 < self.table.cells(column).nunique() <= (len(self.table) + 1) // 2

    def _split_by(self, tag: str) -> None:
        self._tags, tags = pd.factorize(
            np.array(self.table.texts(tag, required=True), dtype=object)
        )
        columns = [column for column in self._numeric if column != tag]
        self._numeric = [column for column in columns if name_key(column) in _VALUES] or columns
        self._sources = {
            name if len(self._numeric) == 1 else f"{name} {column}": (column, code)
            for code, name in enumerate(tags)
            for column in self._numeric
        }

    def _values(self, column: str) -> tuple[Array, str]:
        if column not in self._measured:  # The latest only: a long table asks once for each tag.
            values, unit = self.table.measured(column)
            values[self._bad_quality] = np.nan
            self._measured = {column: (values, unit)}
        return self._measured[column]

    @cached_property
    def _bad_quality(self) -> NDArray[np.intp]:
        column = self.table.find("quality", "status") if len(self._numeric) == 1 else None
        if column is None:
            return np.empty(0, dtype=np.intp)
        codes, marks = pd.factorize(np.array(self.table.texts(column), dtype=object))
        return np.flatnonzero(np.array([bool(_BAD_QUALITY.search(mark)) for mark in marks])[codes])

    def _is_empty(self, row: int) -> bool:
        cells = (self.table.cells(column).iloc[row] for column in self._numeric)
        return not any(re.search(r"\d", str(cell)) for cell in cells)

    def _timeline(self, column: str) -> Timeline:
        place = self.table.columns.index
        which = sum(place(clock[0]) < place(column) for clock in self._clocks[1:])
        if which not in self._timelines:
            table, clock = self.table, self._clocks[which]
            if len(self._clocks) > 1:  # Series that lie side by side differ in length.
                table = table.head(np.flatnonzero(table.cells(clock[0]).notna())[-1] + 1)
            tags = self._tags[: len(table)]
            self._timelines[which] = read_timeline(table, clock, self._zone, tags, self._is_empty)
        return self._timelines[which]

    def _rows(self, name: str) -> tuple[NDArray[np.intp], Seconds]:
        """The table's rows behind a series and their stamps, in order of time."""
        column, tag = self._sources[name]
        timeline = self._timeline(column)
        own = slice(None) if tag is None else self._tags[timeline.rows] == tag
        return timeline.rows[own], timeline.seconds[own]

    def _listed_unit(self, name: str, rows: NDArray[np.intp]) -> str:
        column = self.table.find("unit", "units", "uom", "engineering units", "eng units")
        if column is None or len(self._numeric) > 1:
            return ""
        cells = self.table.cells(column).iloc[rows]
        if len(units := cells.dropna().unique()) > 1:
            row = rows[(cells == units[1]).argmax()]
            raise self.table.error(row, column, f"is a second unit for {quoted(name)}. Use one.")
        return str(units[0]).strip() if len(units) else ""

    def signal(self, name: str) -> Signal:
        column, _ = self._sources[name]
        rows, seconds = self._rows(name)
        values, beside = self._values(column)
        unit = beside or self._listed_unit(name, rows) or self.table.unit(column)
        whole = Signal(name, seconds, values[rows], unit, self._timeline(column).end_stamped)
        signal, clash = without_repeats(whole, self.table.options.repeats)
        if clash is not None:
            other = self.table.place(rows[np.searchsorted(seconds, seconds[clash])])
            raise self.table.error(
                rows[clash],
                column,
                f"differs from the value for the same time at {other.rpartition(', ')[2]}. "
                f"{SETTLE_REPEATS}",
            )
        return signal

    def error(self, name: str, second: int, problem: str) -> InputError:
        """About the value of the series `name` that is stamped `second`."""
        rows, seconds = self._rows(name)
        row = rows[np.searchsorted(seconds, second)]
        return self.table.error(row, self._sources[name][0], problem)
