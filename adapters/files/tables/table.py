"""Opening a table, and its times."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adapters.files.tables.clock import Clock, read_stamps
from adapters.files.tables.columns import Columns
from adapters.files.tables.day_rows import unfold_days
from adapters.files.tables.layout import Layout, find_layout
from adapters.files.tables.options import MAX_BYTES, ReadOptions
from adapters.files.tables.series import SeriesSet, Signal
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.text import read_bytes, to_utf8
from adapters.files.tables.workbook import is_workbook, workbook_csv
from adapters.files.tables.zones import parse_zone
from controller.errors import InputError

_MARKUP = re.compile(rb'\s*(<[!?a-zA-Z]|\{\s*"|\[\s*[{\[])')


def utc_index(seconds: Seconds) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").as_unit("us")


class Table(Columns):
    def dates(self, column: str) -> pd.DatetimeIndex:
        """Calendar days as written, as midnights without a zone."""
        return utc_index(read_stamps(self, [column]).wall).tz_localize(None).normalize()

    def times(self, column: str | list[str], zone: str | None) -> pd.DatetimeIndex:
        """UTC, in the file's order, from stamps or from a date and an hour.

        Stamps without an offset are local to `zone`.
        """
        columns = [self.require(name) for name in ([column] if isinstance(column, str) else column)]
        clock = Clock(self, columns, parse_zone(zone) if zone else None)
        seconds, skipped = min(clock.utc(), key=lambda reading: reading[1].any())
        if skipped.any():
            raise clock.never_was(int(skipped.argmax()))
        return utc_index(seconds)

    def series(self, zone: str | None) -> SeriesSet:
        """The table as named series, whether it is wide or long (time, tag, value)."""
        unfolded = unfold_days(self)
        table = _Unfolded(self, *unfolded) if unfolded else self
        return SeriesSet(table, parse_zone(zone) if zone else None)

    def time_series(self, zone: str | None) -> pd.DataFrame:
        """Every series by the UTC start of its intervals, sorted, each time once.

        Rows that the file lacks are not added.
        """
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


class _Unfolded(Columns):
    """Its messages point to the lines of the file that it was made from."""

    def __init__(self, days: Columns, content: bytes, rows: NDArray[np.intp]) -> None:
        names = next(csv.reader([content.partition(b"\n")[0].decode()]))
        layout = Layout(",", names, [], days.titles, 1, [])
        super().__init__(days.path, content, layout, replace(days.options, decimal="point"), "text")
        self._days, self._day_of = days, rows

    def place(self, row: int) -> str:
        return self._days.place(self._day_of[row])


def _tabbed(content: bytes) -> bytes:
    """Columns that are lined up with spaces get tabs."""
    head = content[:10_000]
    if any(separator in head for separator in (b",", b";", b"\t", b"|")):
        return content
    gap = rb"(?<=\S) {2,}(?=\S)" if re.search(rb"\S  +\S", head) else rb"(?<=\S) (?!\d\d?:\d\d)"
    return re.sub(gap, b"\t", content)


def read_table(path: Path | str, options: ReadOptions | None = None) -> Table:
    """CSV, TSV or xlsx, as a historian or a spreadsheet saved it. See docs/engineer/data.md."""
    path, options = Path(path), options or ReadOptions()
    content = read_bytes(path, MAX_BYTES)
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
        layout = find_layout(content, "," if origin == "workbook" else None)
        if layout is None:
            raise InputError(f"{path} is empty. Export it again.")
        return Table(path, content, layout, options, origin)
    except csv.Error:
        raise InputError(
            f"{path} has a cell without end. Look for a quote that is never closed."
        ) from None
