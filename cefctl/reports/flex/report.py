"""What every `flex` command reports, and the cells and tables that their reports share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cefctl.reports.page import Section, number
from flexibility.interval import Interval

Figures = dict[str, Any]
MOST_ROWS = 200
"""The most rows that a table on the page shows. The CSV files and the JSON have every row."""


@dataclass(frozen=True)
class Report:
    title: str
    figures: Figures
    sections: Sequence[Section]
    files: dict[str, pd.DataFrame]
    notes: Sequence[str] = ()


def with_ci(interval: Interval, digits: int = 1, unit: str = "") -> str:
    value, low, high = (number(end, digits) for end in interval.as_dict().values())
    return f"{value}{unit} ({low} to {high})" if math.isfinite(interval.value) else "-"


def cells(row: Mapping[str, Any] | pd.Series, digits: Mapping[str, int]) -> list[str]:
    return [number(row[column], places) for column, places in digits.items()]


def first_rows(count: int, file: str) -> str:
    return f" The first {MOST_ROWS} of {count:,}; {file} has all." if count > MOST_ROWS else ""


def records(table: pd.DataFrame) -> Figures:
    """Rows by their name, for JSON."""
    return {str(name): row for name, row in table.to_dict("index").items()}


def with_time_column(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis([time.isoformat() for time in table.index]).reset_index(names="time")
