"""Cells, traces and figures that several reports are made of."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cefctl.reports.page import Section, plot_label
from flexibility.interval import Interval

Trace = dict[str, Any]
Figures = dict[str, Any]
MOST_ROWS = 200
"""On the page. The CSV files and the JSON have every row."""


@dataclass(frozen=True)
class Report:
    title: str
    figures: Figures
    sections: Sequence[Section]
    files: dict[str, pd.DataFrame]
    notes: Sequence[str] = ()


def number(value: float, digits: int = 0) -> str:
    return f"{value:z,.{digits}f}" if math.isfinite(value) else "-"


def with_ends(interval: Interval, digits: int = 1, unit: str = "") -> str:
    value, low, high = (number(end, digits) for end in interval.as_dict().values())
    return f"{value}{unit} ({low} to {high})" if math.isfinite(interval.value) else "-"


def first_rows(count: int, file: str) -> str:
    return f" The first {MOST_ROWS} of {count:,}; {file} has all." if count > MOST_ROWS else ""


def records(table: pd.DataFrame) -> Figures:
    """Rows by their name, for JSON."""
    return {str(name): row for name, row in table.to_dict("index").items()}


def timed(table: pd.DataFrame) -> pd.DataFrame:
    """With its times as a first column, for CSV."""
    return table.set_axis([time.isoformat() for time in table.index]).reset_index(names="time")


def _plain(values: Iterable[Any]) -> list[Any]:
    if isinstance(values, pd.DatetimeIndex):
        return list(values.strftime("%Y-%m-%d %H:%M"))
    return list(np.asarray(values).tolist())


def line(name: str, x: Iterable[Any], y: Iterable[Any], color: str, **style: Any) -> Trace:
    shape = {"x": _plain(x), "y": _plain(y), "line": {"color": color, "width": 2, **style}}
    return {"type": "scatter", "mode": "lines", "name": plot_label(name), **shape}


def dots(
    name: str,
    x: Iterable[Any],
    y: Iterable[Any],
    color: str,
    labels: Iterable[Any] = (),
    **style: Any,
) -> Trace:
    return line(name, x, y, color) | {
        "mode": "markers",
        "marker": {"color": color, "size": 7, **style},
        "text": [plot_label(str(label)) for label in labels],
    }


def band(x: Iterable[Any], low: Iterable[Any], high: Iterable[Any], color: str) -> list[Trace]:
    """One polygon for each run of known values, as plotly would fill across the gaps."""
    ends = pd.DataFrame({"x": _plain(x), "low": _plain(low), "high": _plain(high)})
    gap = ends.isna().any(axis=1)
    xs: list[Any] = []
    ys: list[Any] = []
    for _, run in ends[~gap].groupby(gap.cumsum()):
        xs += [*run["x"], *run["x"][::-1], None]
        ys += [*run["low"], *run["high"][::-1], None]
    quiet = {"showlegend": False, "hoverinfo": "skip", "opacity": 0.22, "x": xs, "y": ys}
    return [line("", [], [], color, width=0) | {"fill": "toself", "fillcolor": color, **quiet}]


def plot(traces: Sequence[Trace], x: str, y: str, **layout: Any) -> dict[str, Any]:
    axes = {
        name: {"title": {"text": title}, **layout.pop(name, {})}
        for name, title in (("xaxis", x), ("yaxis", y))
    }
    return {"data": list(traces), "layout": axes | layout}
