"""The rows below the header, parsed at C speed, and the line that each came from."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adapters.files.tables.cells import TIME_WORDS, kind, quoted, words
from adapters.files.tables.layout import Layout
from adapters.files.tables.options import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, ReadOptions
from controller.errors import InputError

# Any word is unknown in a column of numbers; naming the usual ones keeps them on the fast path.
MISSING_VALUE_MARKS = (
    *("", "-", "--", "---", "?", "NaN", "nan", "NAN", "NULL", "Null", "null", "None", "NA", "N/A"),
    *("n/a", "#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!", "Bad", "BAD", "bad", "Bad Input"),
    *("Bad Data", "No Data", "NoData", "I/O Timeout", "Comm Fail", "Shutdown", "Scan Off"),
    *("Pt Created", "Calc Failed", "Intf Shut", "Configure", "Error", "Missing", "Offline"),
)
_TOTAL = re.compile(r"(grand |sub)?totals?|summe|sum|average|avg|mean", re.IGNORECASE)
_STATISTIC = re.compile(r"(total|min|max|count|std|median|peak|average|sum|rows)\D*", re.IGNORECASE)


def after_lines(content: bytes, start: int, count: int) -> int:
    for _ in range(count):
        start = content.find(b"\n", start) + 1 or len(content)
    return start


class Body:
    """A record is any row of the file below its header, including an empty one."""

    def __init__(self, content: bytes, layout: Layout, path: Path, options: ReadOptions) -> None:
        self._content, self._layout, self._path, self._note = content, layout, path, options.note
        self.width = max(map(len, [layout.names, *layout.sample]))
        self._start = after_lines(content, 0, layout.lines_above)
        self._check_size(content.count(b"\n"))
        end = self._end_of_data()
        if content[end:].strip(b"\n"):
            self._content = content[:end]

    def _check_size(self, rows: int) -> None:
        sizes = (
            (rows, MAX_ROWS, "rows"),
            (self.width, MAX_COLUMNS, "columns"),
            (rows * self.width, MAX_CELLS, "cells"),
        )
        for size, limit, what in sizes:
            if size > limit:
                raise InputError(
                    f"{self._path} has {size:,} {what}, over the limit of {limit:,}. Split it."
                )

    def _is_footer(self, line: str) -> bool:
        row = next(csv.reader([line], delimiter=self._layout.separator, skipinitialspace=True))
        cells = [cell.strip() for cell in row if cell.strip()]
        if not cells or line.count('"') % 2 or kind(cells[0]) != "text":
            return not cells
        if _TOTAL.fullmatch(cells[0].rstrip(":")) or cells[0].startswith(("```", "# ")):
            return True
        dated = any(kind(cell) == "stamp" for row in self._layout.sample[:3] for cell in row[:40])
        if not dated or any(kind(cell) == "stamp" for cell in cells[:40]):
            return len(cells) == len(row) == 1 < self.width and " " in cells[0]
        is_header = TIME_WORDS.intersection(words(cells[0])) and "number" not in map(kind, cells)
        is_short = len(cells) == 1 or 2 * len(row) < self.width
        remark = bool(is_header or is_short) and not cells[0][0].isdigit()
        return remark or bool(_STATISTIC.fullmatch(cells[0]))

    def _end_of_data(self) -> int:
        """Totals and remarks below the table are left out."""
        end = len(self._content)
        for _ in range(100):
            start = max(self._start, self._content.rfind(b"\n", self._start, end - 1) + 1)
            line = self._content[start:end].decode().strip("\n")
            if start >= end or not self._is_footer(line):
                break
            if line.strip(f' `"{self._layout.separator}'):
                self._note(f"{self._path}: left out {quoted(line)}, below the table.")
            end = start
        return end

    def _stream(self) -> io.BytesIO:
        stream = io.BytesIO(self._content)
        stream.seek(self._start)
        return stream

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        text = io.TextIOWrapper(self._stream(), encoding="utf-8", newline="\n")
        reader = csv.reader(text, delimiter=self._layout.separator, skipinitialspace=True)
        line = first = self._layout.lines_before + self._layout.lines_above + 1
        try:
            for row in reader:
                yield line, row
                line = first + reader.line_num
        except csv.Error:
            raise self._open_quote(line) from None

    def record(self, number: int) -> tuple[int, list[str]]:
        """Returns a record's line number and raw cells. It is slow, so use it only for messages."""
        line, row = next(islice(self._records(), number, None))
        return line, row + [""] * (self.width - len(row))

    def _open_quote(self, line: int) -> InputError:
        return InputError(
            f"{self._path}, line {line}: a quote is never closed. Close or remove it."
        )

    def too_wide(self, line: int, row: list[str]) -> InputError:
        return InputError(
            f"{self._path}, line {line}: {len(row)} cells, but the header has "
            f"{len(self._layout.names) or self.width}. A cell that holds the separator "
            f"{self._layout.separator!r} needs quotes around it."
        )

    def _parse(self, **settings: Any) -> pd.DataFrame:
        try:
            with (
                warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning),
                # Where pyarrow is installed, its strings would cost a second copy to read.
                pd.option_context("mode.string_storage", "python"),
            ):
                frame: pd.DataFrame = pd.read_csv(
                    self._stream(),
                    sep=self._layout.separator,
                    header=None,
                    names=range(self.width),
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    keep_default_na=False,
                    **settings,
                )
        except pd.errors.ParserError:
            line = 0
            for line, row in self._records():
                if any(cell.strip() for cell in row[self.width :]):
                    raise self.too_wide(line, row) from None
            widest = max(len(row) for _, row in self._records())
            if widest <= self.width:
                raise self._open_quote(line) from None
            self._check_size(line * widest // self.width)
            self.width = widest
            return self._parse(**settings)
        return frame

    def cells(self, decimal: str | None) -> pd.DataFrame:
        """Parses plain numbers and leaves the rest as text. With no `decimal`, all stay text."""
        if self._start >= len(self._content):
            return pd.DataFrame(columns=range(self.width), dtype=object)
        if decimal is None:
            return self._parse(dtype=object, na_values=[""])
        return self._parse(decimal=decimal, na_values=MISSING_VALUE_MARKS)

    def texts(self, column: int) -> pd.Series:
        """One column exactly as written."""
        texts: pd.Series = self._parse(dtype=object, na_filter=False)[column]
        return texts

    def short_records(self, width: int) -> list[tuple[int, int]]:
        """The number and the line of each record that has fewer than `width` cells."""
        return [
            (number, line)
            for number, (line, row) in enumerate(self._records())
            if len(row) < width and any(cell.strip() for cell in row)
        ]

    @property
    def ends_mid_line(self) -> bool:
        return not self._content.endswith(b"\n")


def blank_records(cells: pd.DataFrame) -> np.ndarray:
    blank = np.ones(len(cells), dtype=bool)
    for column in cells.columns[::-1]:
        suspects = cells[column] if blank.all() else cells[column][blank]
        if suspects.dtype.kind == "O":
            spaces = [isinstance(cell, str) and cell.isspace() for cell in suspects.to_numpy()]
            suspects = suspects.mask(np.array(spaces, dtype=bool))
        blank[blank] = suspects.isna().to_numpy()
        if not blank.any():
            break
    return blank
