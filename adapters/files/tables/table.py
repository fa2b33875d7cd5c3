"""Opening a table, and its times."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.tables.blocks import split_tables
from adapters.files.tables.clock import Clock, read_stamps
from adapters.files.tables.columns import Columns
from adapters.files.tables.converted import Converted
from adapters.files.tables.day_rows import unfold_days
from adapters.files.tables.epw import convert_epw, is_epw
from adapters.files.tables.green_button.channels import convert_green_button
from adapters.files.tables.layout import Layout, find_layout
from adapters.files.tables.options import MAX_BYTES, MAX_XML_BYTES, ReadOptions
from adapters.files.tables.series import SeriesSet
from adapters.files.tables.signal import Signal
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.text import read_bytes, starts_as_xml, to_utf8, too_large
from adapters.files.tables.workbook import is_workbook, workbook_csv
from adapters.files.tables.zones import parse_zone
from controller.errors import InputError

_MARKUP = re.compile(rb'\s*(<[!?a-zA-Z]|\{\s*"|\[\s*[{\[])')


def utc_index(seconds: Seconds) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").as_unit("us")


class Table(Columns):
    later_tables: Sequence["Table"] = ()
    """The tables under the file's later headers, which only `series` can read."""

    def _require_one_table(self) -> None:
        if self.later_tables:
            raise InputError(
                f"{self.later_tables[0].place(0)}: the header above is not the file's first. "
                "Keep one header, with all the rows in its order."
            )

    def dates(self, column: str) -> pd.DatetimeIndex:
        """The calendar days as written, as midnights without a zone."""
        self._require_one_table()
        return utc_index(read_stamps(self, [column]).wall).tz_localize(None).normalize()

    def times(self, column: str | list[str], zone: str | None) -> pd.DatetimeIndex:
        """Returns UTC times in the file's order. Stamps without an offset are local to `zone`."""
        self._require_one_table()
        columns = [self.require(name) for name in ([column] if isinstance(column, str) else column)]
        clock = Clock(self, columns, parse_zone(zone) if zone else None)
        seconds, skipped = min(clock.utc(), key=lambda reading: reading[1].any())
        if skipped.any():
            raise clock.skipped_time_error(int(skipped.argmax()))
        return utc_index(seconds)

    def series(self, zone: str | None) -> SeriesSet:
        """The table as named series, whether it is wide or long (time, tag, value)."""
        tables = [
            _ConvertedTable(self.path, days, self.options, table) if days else table
            for table, days in ((one, unfold_days(one)) for one in (self, *self.later_tables))
        ]
        return SeriesSet(tables, parse_zone(zone) if zone else None)

    def time_series(self, zone: str | None) -> pd.DataFrame:
        """Every series, indexed by sorted, unique UTC interval starts. Missing rows are not
        added."""
        series = self.series(zone)
        signals = [series.signal(name) for name in series.names]
        if not signals:
            raise InputError(f"{self.path} has no column of numbers. Add the values.")
        seconds = signals[0].starts()
        for starts in map(Signal.starts, signals):
            if not np.array_equal(starts, seconds):
                seconds = np.union1d(seconds, starts)
        values = np.full((len(seconds), len(signals)), np.nan, order="F")
        for position in reversed(range(len(signals))):
            signal = signals.pop()
            whole = len(signal.values) == len(seconds)
            rows = slice(None) if whole else np.searchsorted(seconds, signal.starts())
            values[rows, position] = signal.values
        return pd.DataFrame(values, utc_index(seconds), series.names, copy=False)


class _ConvertedTable(Table):
    """Its messages point to the lines of the file that it was made from."""

    def __init__(
        self, path: Path, converted: Converted, options: ReadOptions, source: Table | None = None
    ) -> None:
        content = converted.rows.to_csv(index=False, lineterminator="\n", float_format="%.15g")
        names = list(converted.rows.columns)
        aliases = [converted.aliases.get(name, "") for name in names]
        titles, label = (source.titles, source.label) if source else ([], "")
        layout = Layout(",", names, [], titles, 1, [], aliases, label=label)
        options = replace(options, decimal="point")
        if source is None:  # The format itself says what its times mean.
            options = replace(options, time=(), stamps="start")
        super().__init__(path, content.encode(), layout, options, "text")
        self.lengths, self._place = converted.lengths, converted.place

    def place(self, row: int) -> str:
        return self._place(row)


def _tabbed(content: bytes) -> bytes:
    """Converts space-aligned columns to tab-separated ones."""
    head = content[:10_000]
    if any(separator in head for separator in (b",", b";", b"\t", b"|")):
        return content
    gap = rb"(?<=\S) {2,}(?=\S)" if re.search(rb"\S  +\S", head) else rb"(?<=\S) (?!\d\d?:\d\d)"
    return re.sub(gap, b"\t", content)


def _tables(content: bytes, path: Path, options: ReadOptions, origin: str) -> Table:
    if (layout := find_layout(content, "," if origin == "workbook" else None)) is None:
        raise InputError(f"{path} is empty. Export it again.")
    parts = split_tables(content, layout)
    first, *later = (Table(path, own, own_layout, options, origin) for own, own_layout in parts)
    first.later_tables = later
    return first


def read_table(path: Path | str, options: ReadOptions | None = None) -> Table:
    """Detects CSV, TSV, xlsx, Green Button XML or EPW by content. See docs/engineer/data.md."""
    path, options = Path(path), options or ReadOptions()
    content = read_bytes(path, MAX_BYTES)
    if starts_as_xml(content):
        if len(content) > MAX_XML_BYTES:
            raise too_large(path, MAX_XML_BYTES)
        content = to_utf8(content, path, options.encoding)[0]
        return _ConvertedTable(path, convert_green_button(content, path, options.note), options)
    if is_workbook(content, path):
        content, origin = workbook_csv(content, path, options), "workbook"
    else:
        content, assumed = to_utf8(content, path, options.encoding)
        content, origin = _tabbed(content), "code page" if assumed else "text"
        if assumed:
            options.note(f"{path} is not UTF-8, so it was read as Windows-1252.")
        if _MARKUP.match(content):
            raise InputError(f"{path} is HTML, XML or JSON, not a table. Save it as CSV or .xlsx.")
    try:
        if is_epw(content):
            return _ConvertedTable(path, convert_epw(content, path, options), options)
        return _tables(content, path, options, origin)
    except csv.Error:
        raise InputError(
            f"{path} has a cell without end. Look for a quote that is never closed."
        ) from None
