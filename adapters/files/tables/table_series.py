"""One table's series, whether it is wide or long (time, tags, value)."""

import re
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adapters.files.tables.cells import quoted
from adapters.files.tables.columns import Columns
from adapters.files.tables.signal import CHOOSE_REPEAT, Signal, without_repeats
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.tags import find_tags, fixed_texts, value_columns
from adapters.files.tables.time_columns import find_time_columns
from adapters.files.tables.timeline import Timeline, read_timeline
from controller.calendar import Array
from controller.errors import InputError

_BAD_QUALITY = re.compile(r"bad|fault|fail|invalid|error|down|stale|offline", re.IGNORECASE)


class TableSeries:
    def __init__(self, table: Columns, zone: tzinfo | None) -> None:
        if not len(table):
            raise InputError(f"{table.path} has a header but no rows. Export it again.")
        self.table, self._zone = table, zone
        self._clocks = find_time_columns(table)
        timing = {column for columns in self._clocks for column in columns}
        others = [column for column in table.columns if column not in timing]
        self._numeric = [column for column in others if table.kind(column) == "number"]
        self._timelines: dict[int, Timeline] = {}
        self._tags = find_tags(table, others, self._clocks[0])
        self.is_long = self._tags is not None
        self._measured: dict[str, tuple[Array, str]] = {}
        self._sources: dict[str, tuple[str, int | None]] = {n: (n, None) for n in self._numeric}
        if self._tags:
            self._numeric = value_columns(self._numeric, self._tags)
            self._sources = {
                name if len(self._numeric) == 1 else f"{name} {column}": (column, code)
                for code, name in enumerate(self._tags.names)
                for column in self._numeric
            }
        self.names = list(self._sources)

    def alias(self, name: str) -> str:
        return "" if self.is_long else self.table.alias(name)

    def details(self, name: str) -> list[str]:
        """The other text that all of this series' rows share in a long table."""
        column, tag = self._sources[name]
        return [column, *fixed_texts(self.table, self._tags, tag or 0)] if self._tags else []

    def _values(self, column: str) -> tuple[Array, str]:
        if column not in self._measured:  # Cache one column: a long table reads it for every tag.
            values, unit = self.table.measured(column)
            if len(self._bad_quality):
                values = values.copy()
                values[self._bad_quality] = np.nan
            if not self.is_long:
                return values, unit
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
            tags = self._tags.codes[: len(table)] if self._tags else np.zeros(len(table), np.intp)
            self._timelines[which] = read_timeline(table, clock, self._zone, tags, self._is_empty)
        return self._timelines[which]

    def rows(self, name: str) -> tuple[NDArray[np.intp], Seconds]:
        """The row numbers and the stamps of a series, in time order."""
        column, tag = self._sources[name]
        timeline = self._timeline(column)
        own = self._tags.codes[timeline.rows] == tag if self._tags else slice(None)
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

    def _repeat_remedy(self, mostly: bool) -> str:
        if mostly:
            remedy = "So do many others, so the rows seem to be of several series. Add a column "
            remedy += "that names each row's series, or split the file."
            if not self.table.options.time:
                remedy += " If other columns complete the time, list all with "
                remedy += "`cefctl import --time`."
            return remedy
        if self._zone and self._zone.utcoffset(None) is not None:
            return f"If clocks went back then, the zone is not {self._zone}. {CHOOSE_REPEAT}"
        return CHOOSE_REPEAT

    def signal(self, name: str) -> Signal:
        column, _ = self._sources[name]
        rows, seconds = self.rows(name)
        if not len(rows):
            raise InputError(f"{self.table.path} has no values for {quoted(name)}. Add some.")
        values, beside = self._values(column)
        timeline = self._timeline(column)
        lengths = None if self.table.lengths is None else self.table.lengths[rows]
        is_whole = len(rows) == len(values) and (rows[1:] > rows[:-1]).all()
        whole = Signal(
            name,
            seconds,
            values if is_whole else values[rows],
            beside or self._listed_unit(name, rows) or self.table.unit(column),
            timeline.end_stamped,
            headings=(*self._tags.columns, column) if self._tags else (),
            per_interval=timeline.ranges or (lengths is not None and bool(lengths.any())),
            lengths=lengths,
        )

        def refusal(position: int, mostly: bool) -> InputError:
            other = self.table.place(rows[np.searchsorted(seconds, seconds[position])])
            problem = f"differs from the value for the same time at {other.rpartition(', ')[2]}. "
            return self.table.error(rows[position], column, problem + self._repeat_remedy(mostly))

        return without_repeats(whole, self.table.options, refusal)

    def error(self, name: str, second: int, problem: str) -> InputError:
        rows, seconds = self.rows(name)
        row = rows[np.searchsorted(seconds, second)]
        return self.table.error(row, self._sources[name][0], problem)
