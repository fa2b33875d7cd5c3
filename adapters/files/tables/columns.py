"""A file's rows under named columns, read as numbers or texts on request."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from pandas.api.types import is_string_dtype

from adapters.files.tables.body import Body, blank_records
from adapters.files.tables.cells import Kind, kind, listed, name_key, plain, quoted
from adapters.files.tables.layout import Layout
from adapters.files.tables.numbers import BadCellError, parse_numbers, proven_marks
from adapters.files.tables.options import ReadOptions
from adapters.files.tables.text import GARBLED
from controller.calendar import Array, Ints, Mask
from controller.errors import InputError


def _usual_decimal(layout: Layout, options: ReadOptions) -> str | None:
    if options.decimal:
        return "," if options.decimal == "comma" else "."
    proven = proven_marks(plain(cell) for row in layout.sample for cell in row[:200])
    if layout.separator == ",":
        return None if "," in proven else "."
    return proven.pop() if len(proven) == 1 else None


class Columns:
    """`row` always counts data rows from 0. `column` is any spelling that `find` accepts."""

    lengths: Ints | None = None
    """How many seconds each row lasts, where the file says."""

    def __init__(
        self, path: Path, content: bytes, layout: Layout, options: ReadOptions, origin: str
    ) -> None:
        """`origin` is text, workbook, or code page where the encoding had to be assumed."""
        self.path, self.options, self.titles = path, options, layout.titles
        self.label, self._layout, self._origin = layout.label, layout, origin
        self._body = Body(content, layout, path, options)
        self._decimal = _usual_decimal(layout, options)
        cells = self._body.cells(self._decimal)
        self._records = np.flatnonzero(~(blank_records(cells) | self._repeated_headers(cells)))
        self._cells = cells if len(self._records) == len(cells) else cells.iloc[self._records]
        self._name_columns()
        self._check_widths()

    def _repeated_headers(self, cells: pd.DataFrame) -> Mask:
        """Exports that were pasted end to end repeat their header, and their units."""
        found = np.zeros(len(cells), dtype=bool)
        for labels in (self._layout.names, self._layout.units):
            named = [(at, name) for at, name in enumerate(labels) if kind(name) == "text"][:2]
            if named and all(cells[at].dtype.kind == "O" for at, _ in named):
                found |= np.all([cells[at].to_numpy() == name for at, name in named], axis=0)
        return found

    def _name_columns(self) -> None:
        written = [" ".join(unicodedata.normalize("NFC", n).split()) for n in self._layout.names]
        written = [name.removeprefix("# ") for name in written]
        written += [""] * (self._body.width - len(written))
        counts, seen = Counter(written), Counter[str]()
        self._positions: dict[str, int] = {}
        self._by_key: dict[str, list[str]] = {}
        for position, name in enumerate(written):
            if not name and self._cells[position].isna().all():
                continue
            seen[name] += 1
            numbered = f"{name} #{seen[name]}" if counts[name] > 1 else name
            unique = numbered if name else f"column {position + 1}"
            self._positions[unique] = position
            for key in set(map(name_key, (name or unique, unique, self.alias(unique) or unique))):
                self._by_key.setdefault(key, []).append(unique)
        self.columns = list(self._positions)

    def _check_widths(self) -> None:
        """A row with a cell too many or too few would put values under the wrong names."""
        names = self._layout.names
        named = max((at + 1 for at, name in enumerate(names) if name.strip()), default=0)
        if not named or not len(self):
            return
        beyond = self._cells.iloc[:, len(names) :].notna().any(axis=1).to_numpy()
        if beyond.any() and self._origin != "workbook":
            raise self._body.too_wide(*self._body.record(self._records[beyond.argmax()]))
        if self._origin == "workbook" or self._cells[named - 1].notna().all():
            return
        short = self._body.short_records(named)
        if len(short) == 1 and short[0][0] == self._records[-1] and self._body.ends_mid_line:
            raise InputError(
                f"{self.path}, line {short[0][1]}: the file stops in the middle of a row. "
                "Export it again, or complete or delete that line."
            )
        if short:
            self.options.note(
                f"{self.path}: {len(short):,} row(s) have fewer cells than the header, first at "
                f"line {short[0][1]}. Their last columns were taken as empty."
            )

    def __len__(self) -> int:
        return len(self._records)

    def head(self, count: int) -> Self:
        part = copy(self)
        part._records, part._cells = self._records[:count], self._cells.iloc[:count]
        return part

    def find(self, *names: str) -> str | None:
        """The first of `names` that is a column, whatever its case, spaces and punctuation."""
        for name in names:
            matches = [name] if name in self._positions else self._by_key.get(name_key(name), [])
            if len(matches) > 1:
                problem = f"{self.path} has several columns called {quoted(name)}"
                raise InputError(f"{problem}: {listed(matches)}. Rename or remove all but one.")
            if matches:
                return matches[0]
        return None

    def require(self, *names: str) -> str:
        """As `find`, but a missing column is an error."""
        if (column := self.find(*names)) is None:
            has = f"Its columns are {listed(self.columns)}"
            raise InputError(
                f"{self.path} has no column {' or '.join(map(quoted, names))}. "
                f"{has if self._layout.names else 'It has no header row'}. Add or rename one."
            )
        return column

    def place(self, row: int) -> str:
        line = self._body.record(self._records[row])[0]
        return f"{self.path}, {'row' if self._origin == 'workbook' else 'line'} {line}"

    def error(self, row: int, column: str, problem: str) -> InputError:
        """Builds an error of the form `FILE, line N, column "C": "VALUE" <problem>`."""
        name = self.require(column)
        value = self._body.record(self._records[row])[1][self._positions[name]]
        return InputError(f"{self.place(row)}, column {quoted(name)}: {quoted(value)} {problem}")

    def cells(self, column: str) -> pd.Series:
        """The parsed cells: plain numbers are numbers, blanks are NaN and the rest is text."""
        return self._cells[self._positions[self.require(column)]]

    def kind(self, column: str) -> Kind:
        """The most common kind of cell. Status words such as `Bad` do not outweigh numbers."""
        cells = self.cells(column)
        if cells.dtype.kind in "fiu":
            return "blank" if np.isnan(cells.to_numpy()).all() else "number"
        some = cells.iloc[:: 1 + len(cells) // 60].dropna()
        if len(some) < 20:
            known = cells.dropna()
            some = known.iloc[:: 1 + len(known) // 60]
        kinds = Counter(kind(str(cell)) for cell in some)
        likeliest: Kind = "stamp" if kinds["stamp"] >= kinds["number"] else "number"
        if kinds[likeliest] > min(kinds["text"], some.nunique()) / 10:
            return likeliest
        return "text" if kinds["text"] else "blank"

    def unit(self, column: str) -> str:
        """The column's entry in the row of units, if the file has such a row."""
        position, units = self._positions[self.require(column)], self._layout.units
        return plain(units[position]).strip("[]()- ") if position < len(units) else ""

    def alias(self, column: str) -> str:
        """The column's other name, such as a `Point_1` that a key above the table explains."""
        position, aliases = self._positions[column], self._layout.aliases
        return aliases[position].strip() if position < len(aliases) else ""

    def measured(self, column: str) -> tuple[Array, str]:
        """The numbers as written, and the unit that stands beside each, if one does."""
        usual = self._decimal or ("," if self._layout.separator == "," else None)
        try:
            return parse_numbers(self.cells(column), usual, fixed=bool(self.options.decimal))
        except BadCellError as bad:
            raise self.error(bad.position, column, bad.problem) from None

    def numbers(self, column: str, *, required: bool = False) -> Array:
        """Blanks and marks such as `Bad` are NaN, or an error if `required`. 25% is 0.25."""
        values, unit = self.measured(column)
        values = values.copy()
        if unit == "%":
            values /= 1 if re.search("%|percent|pct", column, re.IGNORECASE) else 100
        elif unit and not f"_{name_key(column)}".endswith(f"_{name_key(unit)}"):
            first = int(np.isfinite(values).argmax())
            raise self.error(first, column, "has a unit beside it. Write plain numbers.")
        if required and np.isnan(values).any():
            raise self.error(int(np.isnan(values).argmax()), column, "is not a number. Give one.")
        return values

    def matrix(self, columns: Sequence[str]) -> Array:
        values = np.empty((len(self), len(columns)), order="F")
        for position, column in enumerate(columns):
            values[:, position] = self.numbers(column)
        return values

    def texts(self, column: str, *, required: bool = False) -> list[str]:
        """The trimmed cells. A blank is "", or an error if `required`."""
        cells = self.cells(column)
        if len(self) and (not is_string_dtype(cells) or cells.isna().any()):
            cells = self._body.texts(self._positions[self.require(column)]).iloc[self._records]
        codes, distinct = pd.factorize(cells.fillna("").to_numpy(dtype=object))
        normalised = (unicodedata.normalize("NFC", text) for text in distinct)
        tidy = [text.replace("\xa0", " ").strip() for text in normalised]
        for code, text in enumerate(tidy):
            if required and not text:
                raise self.error(int(np.argmax(codes == code)), column, "is empty. Fill it in.")
            if self._origin == "code page" and GARBLED.search(text):
                problem = "is in an unknown code page. Save the file as UTF-8, or name the page "
                problem += "with `cefctl import --encoding`."
                raise self.error(int(np.argmax(codes == code)), column, problem)
        texts: list[str] = np.array(tidy, dtype=object)[codes].tolist()
        return texts
