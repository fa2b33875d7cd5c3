"""Finds a table's separator, header, row of units and first row of data."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice

from adapters.files.tables.cells import TIME_WORDS, Kind, kind, plain, words
from adapters.files.tables.titles import keyed_names

Row = list[str]

_SAMPLE_ROWS = 200
_SAMPLE_BYTES = 4_000_000
_LABEL_LINE = re.compile(r'^[^\n,;\t|]*:"? *[,;\t|]', re.MULTILINE)
_RIVAL = re.compile(r"[;\t|]")
_UNIT = re.compile(
    r"[\[(].*[\])]|-+|units?:?|(?:deg ?|°)?[cfk]|%.{0,3}|h|m2|ts|.{1,12}/.{1,12}|[kmg]?wh?|[mg]j"
    r"|(?:ton|tr|rt|(?:k|m|mm)?btu|mbh|therm)s?(?:[-_ *]?(?:h|hr|hour)s?)?|usd|eur|gpm|psi",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    separator: str
    names: Row
    """The header as written, so names may be blank or repeated. Empty if there is no header."""
    units: Row
    titles: list[Row]
    """The other rows above the data."""
    lines_above: int
    sample: list[Row]
    """The first rows of data."""
    aliases: Row = field(default_factory=list)
    """Other names for the columns, in their order."""
    lines_before: int = 0
    """The number of lines that the file's earlier tables take up."""
    label: str = ""
    """The title that distinguishes this table from others with the same header."""


def _records(head: str, separator: str, count: int) -> list[tuple[int, Row]]:
    """The rows that hold something, each with the number of its last line."""
    reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    rows = ((reader.line_num, row) for row in reader if any(cell.strip() for cell in row))
    return list(islice(rows, count))


def _separator(head: str) -> str:
    """Picks the separator that leaves the most numbers and times intact, then splits most rows."""
    if declared := re.match(r'"?sep=(.)', head, re.IGNORECASE):
        return declared[1]

    def rank(separator: str) -> tuple[int, int]:
        try:
            split = [row for _, row in _records(head, separator, _SAMPLE_ROWS) if len(row) > 1]
        except csv.Error:
            return 0, 0
        # Commas also stand inside numbers, so a row that holds another separator is no evidence.
        clear = [row[:30] for row in split if separator != "," or not _RIVAL.search(row[0])]
        values = sum(kind(cell) in ("number", "stamp") for row in clear for cell in row)
        return values, len(split)

    ranks = {separator: rank(separator) for separator in ",\t;|" if separator in head}
    return max(ranks, key=ranks.__getitem__, default=",")


def _value_columns(rows: list[Row]) -> dict[int, Kind]:
    """Finds the columns of times or numbers. The top third is skipped, as it may hold titles."""
    width = max(map(len, rows))
    found: dict[int, Kind] = {}
    for column in sorted({*range(min(width, 40)), *range(max(0, width - 10), width)}):
        kinds = Counter(kind(row[column]) for row in rows[len(rows) // 3 :] if column < len(row))
        likeliest: Kind = "stamp" if kinds["stamp"] >= kinds["number"] else "number"
        if kinds[likeliest] and kinds[likeliest] >= kinds["text"] / 4:
            found[column] = likeliest
    return found


def filled(row: Row) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def _holds(row: Row, columns: dict[int, Kind]) -> bool:
    return any(column < len(row) and kind(row[column]) == k for column, k in columns.items())


def _is_units(row: Row) -> bool:
    cells = [plain(cell) for cell in filled(row)]
    says_so = cells[0].casefold().rstrip(":") in ("unit", "units", "uom") and len(cells) > 1
    fitting = sum(bool(_UNIT.fullmatch(cell)) and cell.casefold() != "n/a" for cell in cells)
    return says_so or fitting >= len(cells) / 2


def _names_time(row: Row) -> bool:
    return any(TIME_WORDS.intersection(words(cell)) - {"ts"} for cell in row[:40])


def _last_labels(rows: list[Row], values: dict[int, Kind], width: int) -> int:
    """The earliest row that can be the header. It has no values, and either is wider than every row
    before it, or names a time and follows only titles or a block of site data."""
    widest, last, only_titles, before_data = 0, 0, len(values) > 1, len(values) > 1
    for position, row in enumerate(rows[: max(20, len(rows) // 2)]):
        count, held = len(filled(row)), sum(_holds(row, {at: k}) for at, k in values.items())
        is_in_place = (only_titles and count == widest) or (before_data and count >= width)
        is_new_header = is_in_place and _names_time(row) and row != rows[last]
        if not held and (count > widest or is_new_header):
            last = position
        widest, only_titles = max(widest, count), only_titles and held <= 1
        before_data &= held < 0.8 * len(values) or count > width
    return last


def _key_rows(rows: list[Row]) -> int:
    """Counts the key rows, such as `Point_7:,AHU 7`, to skip so that they do not outweigh data."""
    for position, row in enumerate(rows):
        if not filled(row)[0].endswith(":"):
            if any(kind(cell) in ("number", "stamp") for cell in row[:40]):
                break
            if len(filled(row)) > 1 and _names_time(row):
                return max(0, position - 3)
    return 0


def _first_data(rows: list[Row], values: dict[int, Kind], width: int, labels: int) -> int:
    """The first row of values that is no title such as `Exported:,2024-05-01`."""
    anchors: dict[int, Kind] = {at: k for at, k in values.items() if k == "stamp"} or values
    for position in range(labels, len(rows)):
        cells = filled(rows[position])
        is_title = cells[0].endswith(":") or cells[0].startswith("# ")
        under_header = position > 0 and len(filled(rows[position - 1])) > width / 2
        is_wide = len(cells) > width / 2 or under_header
        if _holds(rows[position], anchors) and is_wide and not is_title:
            return position
    return len(rows)


def _header(above: list[Row], width: int, lowest: int) -> int:
    def rank(position: int) -> tuple[int, ...]:
        row, cells = above[position], filled(above[position])
        texts = len({cell for cell in cells[:40] if kind(cell) == "text"})
        is_units = position > 0 and _is_units(row) and not _names_time(row)
        is_remark = bool(re.match(r"#[a-z]|[Dd]escription$", cells[0]))
        is_wide = len(cells) > width / 2
        return is_wide, not is_units, not is_remark, _names_time(row) and texts > 1, texts, position

    return max(range(min(lowest, len(above) - 1), len(above)), key=rank)


def find_layout(content: bytes, separator: str | None = None) -> Layout | None:
    """Returns None for an empty file. Raises csv.Error for an unterminated field."""
    head = content[:_SAMPLE_BYTES].decode(errors="ignore")
    if len(content) > _SAMPLE_BYTES:
        head = head[: head.rfind("\n") + 1] or head
    separator = separator or _separator(head)
    records = _records(head, separator, _SAMPLE_ROWS + len(_LABEL_LINE.findall(head[:200_000])))
    if not records:
        return None
    key = [row for _, row in records[: _key_rows([row for _, row in records])]]
    records = records[len(key) :]
    rows = [row for _, row in records]
    values = _value_columns(rows)
    width = max(len(filled(row)) for row in rows[len(rows) // 3 :])
    labels = _last_labels(rows, values, width)
    first = _first_data(rows, values, width, labels)
    if first == 0:
        return Layout(separator, [], [], [], 0, rows)
    if first == len(rows):  # All text, or a header alone.
        first = 1 + max(range(len(rows)), key=lambda position: len(filled(rows[position])))
    # What stands above the values of a block of site data is not the table's header.
    details = [at for at in range(labels) if _holds(rows[at], values) and _names_time(rows[labels])]
    header = _header(rows[:first], width, max(details, default=-1) + 1)
    dated = "stamp" in values.values()
    end = header + 1
    while end < first and not _holds(rows[end], values) and (dated or _is_units(rows[end])):
        end += 1
    others = [*rows[header + 1 : end], *rows[:header][-1:]]
    units = next((row for row in others if len(row) > 1 and _is_units(row)), [])
    titles = [*key, *rows[:header], *rows[header + 1 : end]]
    names = keyed_names(rows[header], titles)
    return Layout(separator, names, units, titles, records[end - 1][0], rows[end:], rows[header])
