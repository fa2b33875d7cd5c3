"""A workbook's sheet as CSV, so that one reader serves both."""

import csv
import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from adapters.files.tables.cells import listed, name_key, quoted
from adapters.files.tables.options import MAX_ROWS, MAX_WORKBOOK_BYTES, ReadOptions
from controller.errors import InputError

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Export the data as CSV or .xlsx",
    b"PAR1": "a Parquet file. Export the data as CSV",
}
_HALF_SECOND = timedelta(milliseconds=500)


def is_workbook(content: bytes, path: Path) -> bool:
    """Judges by content, since exports often have the wrong extension. Refuses other binaries."""
    for signature, what in _UNREADABLE.items():
        if content.startswith(signature):
            raise InputError(f"{path} is {what}.")
    return content.startswith(b"PK\x03\x04")


def _cell_text(value: Any) -> Any:
    # Spreadsheets count in days, so a filled-down 01:00 may be 00:59:59.997.
    if isinstance(value, datetime):
        return (value + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min  # noqa: DTZ901
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return value


def _sheet_text(sheet: Any, path: Path) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    sheet.reset_dimensions()  # Some exporters state a wrong size, which would hide rows.
    for count, row in enumerate(sheet.iter_rows(values_only=True)):
        if count > MAX_ROWS:
            raise InputError(f"{path} is over the limit of {MAX_ROWS:,} rows. Split it.")
        writer.writerow([_cell_text(value) for value in row])
    return text.getvalue()


def _chosen_text(book: Any, path: Path, options: ReadOptions) -> str:
    if options.sheet is not None:
        for sheet in book.worksheets:
            if name_key(sheet.title) == name_key(options.sheet):
                return _sheet_text(sheet, path)
        raise InputError(
            f"{path} has no sheet {quoted(options.sheet)}. It has {listed(book.sheetnames)}."
        )
    shown = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
    texts = {sheet.title: _sheet_text(sheet, path) for sheet in shown}
    digits = {title: sum(map(text.count, "0123456789")) for title, text in texts.items()}
    fullest = max(digits, key=digits.__getitem__)
    if rivals := [t for t in texts if t != fullest and digits[t] > digits[fullest] / 4]:
        raise InputError(
            f"{path} has data on several sheets: {listed([fullest, *rivals])}. Save one as a file "
            "of its own, or choose with `cefctl import --sheet NAME`."
        )
    if sum(bool(text.strip(",\n")) for text in texts.values()) > 1:
        options.note(f"{path}: only the sheet {quoted(fullest)} was read.")
    return texts[fullest]


def workbook_csv(content: bytes, path: Path, options: ReadOptions) -> bytes:
    """Writes one line for each row. Formulas give the values that were saved with them."""
    import openpyxl  # Slow to load, and seldom needed.

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
        if not any(member.filename.startswith("xl/") for member in members):
            raise InputError(f"{path} is an archive, not an .xlsx workbook. Unpack or convert it.")
        if sum(member.file_size for member in members) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{path} unpacks to over the limit of {MAX_WORKBOOK_BYTES / 1e6:,.0f} MB for a "
                "workbook. Save it as CSV."
            )
        with warnings.catch_warnings(action="ignore"):  # They concern styles, not values.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _chosen_text(book, path, options).encode()
    except InputError:
        raise
    except Exception as error:  # A damaged archive or its XML raises many unrelated types.
        raise InputError(f"{path} is a damaged workbook. Save it again, or as CSV.") from error
