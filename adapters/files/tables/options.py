"""Options that resolve an ambiguous file, and the limits on a table's size."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

Note = Callable[[str], None]

MAX_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000
MAX_WORKBOOK_BYTES = 300_000_000
"""The limit applies to the unpacked size."""
MAX_XML_BYTES = 100_000_000
MAX_YEARS = 30


def _warn(message: str) -> None:
    logging.getLogger("cefctl.files").warning("Note: %s", message)


@dataclass(frozen=True)
class ReadOptions:
    """All but `note` are `cefctl import` options. None means to infer it from the file."""

    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    """point or comma"""
    date_order: str | None = None
    """dmy, mdy or ymd"""
    time: tuple[str, ...] = ()
    stamps: str | None = None
    """start or end"""
    repeats: str | None = None
    """first, last or mean"""
    year: int | None = None
    note: Note = _warn
    """Called with a message about anything that was assumed or left out."""
