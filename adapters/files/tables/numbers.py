"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from adapters.files.tables.cells import plain
from controller.calendar import Array


class BadCellError(Exception):
    """A cell that cannot be read: its position, and the rest of a sentence that begins with it."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position, self.problem = int(position), problem


def _evidence_pattern(mark: str, other: str) -> re.Pattern[str]:
    """Matches lines that make sense only if `mark` is the decimal mark, unlike 1,234."""
    m, o = re.escape(mark), re.escape(other)
    return re.compile(
        rf"^[-+(]?[$€£]?(?:\d*{m}(?:\d\d?|\d{{4,}})|(?:0?|\d{{4,}}){m}\d+|\d+{m}\d+(?=[eE][-+]?\d)"
        rf"|\d{{1,3}}(?:[{o}' ]\d{{3}})+{m}\d+|\d{{1,3}}(?:{o}\d{{3}}){{2,}})(?![\d.,:/])",
        re.MULTILINE,
    )


def _form(mark: str, other: str) -> re.Pattern[str]:
    m, o = re.escape(mark), re.escape(other)
    whole = rf"[1-9]\d{{0,2}}(?:[{o}' ]\d{{3}})+|\d+"
    return re.compile(
        rf"(?P<before>[-+(]?[$€£]? ?[-+]?)"
        rf"(?P<digits>(?:(?:{whole})(?:{m}\d*)?|{m}\d+)(?:[eE][-+]?\d+)?)"
        r"(?P<after>[-)]?) ?(?P<unit>(?:[^\W\d]|[%$€£°])[^\d{]*?)? ?(?:\{(?P<status>.*)\})?"
    )


_OTHER = {".": ",", ",": "."}
_EVIDENCE = {mark: _evidence_pattern(mark, other) for mark, other in _OTHER.items()}
_FORMS = {mark: _form(mark, other) for mark, other in _OTHER.items()}
_MARK = re.compile(r"\D*|#.*|Err:\d+|\[-?\d+\].*|-?1\.#[A-Z]+\d*", re.DOTALL)
_FAULTY = re.compile(r"fault|down|stale|null|disabled|bad", re.IGNORECASE)
_REMEDY = (
    "Save the file with plain numbers, or say which with `cefctl import --decimal point|comma`."
)


def proven_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks for which these cells give unambiguous evidence."""
    lines = "\n".join(texts)
    return {mark for mark, proof in _EVIDENCE.items() if proof.search(lines)}


def _number(text: str, mark: str) -> tuple[float, str] | None:
    """Returns the value and the unit written beside it."""
    match = _FORMS[mark].fullmatch(text)
    if match is None or ("(" in match["before"]) != (match["after"] == ")"):
        return None
    signs = match["before"] + match["after"].strip(")")
    if sum(map(signs.count, "-+(")) > 1:
        return None
    value = float(re.sub(rf"[{_OTHER[mark]}' ]", "", match["digits"]).replace(",", "."))
    if match["status"] and _FAULTY.search(match["status"]):
        value = np.nan
    unit = (match["unit"] or "").strip("$€£ ")
    return -value if "-" in signs or "(" in signs else value, unit


def _decimal_mark(texts: list[str], usual: str | None, fixed: bool) -> str:
    """Evidence from the column itself outweighs evidence from the rest of the file."""
    if fixed and usual:
        return usual
    proven = proven_marks(texts)
    if len(proven) == 2:
        odd = _OTHER[usual or "."]
        position = next(at for at, text in enumerate(texts) if _EVIDENCE[odd].match(text))
        raise BadCellError(position, "has another decimal mark than other cells. Use one mark.")
    if proven or usual:
        return proven.pop() if proven else str(usual)
    for position, text in enumerate(texts):
        if re.search(r"\d[.,]\d", text) and _number(text, ".") and _number(text, ","):
            raise BadCellError(position, f"may have a decimal or a thousands mark. {_REMEDY}")
    return "."


def _parse_texts(texts: list[str], mark: str, has_plain: bool) -> tuple[Array, str]:
    swapped = texts if mark == "." else [t.replace(".", "?").replace(",", ".") for t in texts]
    values = np.array(pd.to_numeric(np.array(swapped, dtype=object), errors="coerce"), dtype=float)
    units = {"": -1} if has_plain or np.isfinite(values).any() else {}
    for position in np.flatnonzero(np.isnan(values)).tolist():
        if _MARK.fullmatch(texts[position]):
            continue
        if (number := _number(texts[position], mark)) is None:
            raise BadCellError(position, "is not a number. Correct it, or leave the cell empty.")
        values[position] = number[0]
        units.setdefault(number[1], position)
    if len(units) > 1:
        position = [at for unit, at in units.items() if unit][-1]
        raise BadCellError(position, "has a unit that other cells lack. Write plain numbers.")
    return values, next(iter(units), "")


def parse_numbers(cells: pd.Series, usual: str | None, fixed: bool = False) -> tuple[Array, str]:
    """Returns the values (NaN for blanks and words), and the unit if every cell has one.

    `usual` is the file's decimal mark, which was used for any cell that is already a number. The
    result may be a read-only view of the table's data.
    """
    unit = ""
    if cells.dtype.kind in "fiu":
        values = cells.to_numpy(dtype=float)
    else:
        codes, distinct = pd.factorize(cells.to_numpy(dtype=object))
        parsed = np.array([type(cell) in (float, int) for cell in distinct], dtype=bool)
        written = np.flatnonzero(~parsed)
        texts = [plain(str(cell)) for cell in distinct[written]]
        lookup = np.full(len(distinct) + 1, np.nan)
        lookup[:-1][parsed] = distinct[parsed]
        try:
            mark = _decimal_mark(texts, usual, fixed or bool(parsed.any()))
            lookup[written], unit = _parse_texts(texts, mark, bool(parsed.any()))
        except BadCellError as bad:
            first_row = int(np.argmax(codes == written[bad.position]))
            raise BadCellError(first_row, bad.problem) from None
        values = lookup[codes]
    return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values, unit
