"""The traces and figures that reports are made of."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cefctl.reports.page import Figure, plot_label

Trace = dict[str, Any]
_ROW_PIXELS, _GAP_PIXELS = 280, 70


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
    marker, text = {"color": color, "size": 7, **style}, [plot_label(str(one)) for one in labels]
    return line(name, x, y, color) | {"mode": "markers", "marker": marker, "text": text}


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


def plot(traces: Sequence[Trace], x: str, y: str, **layout: Any) -> Figure:
    axes = {
        name: {"title": {"text": title}, **layout.pop(name, {})}
        for name, title in (("xaxis", x), ("yaxis", y))
    }
    return {"data": list(traces), "layout": axes | layout}


def _on_panels(panels: Iterable[Sequence[Trace]], *, own_x: bool) -> list[Trace]:
    """Traces of one name share an entry in the legend."""
    data, listed = [], set()
    for number, panel in enumerate(panels, 1):
        axes = {"xaxis": f"x{axis_suffix(number) * own_x}", "yaxis": f"y{axis_suffix(number)}"}
        for trace in panel:
            name = trace["name"]
            data.append({"legendgroup": name, "showlegend": name not in listed} | trace | axes)
            listed.add(name)
    return data


def axis_suffix(number: int) -> str:
    """Plotly's axes are x, x2, x3 and so on."""
    return str(number) if number > 1 else ""


def panels(
    traces: Mapping[str, Sequence[Trace]], x_title: str, x_step: float | None = None, **y: Any
) -> Figure:
    """Draws panels side by side, keyed by their vertical titles. Four or more make two rows."""
    rows = 2 if len(traces) >= 4 else 1
    columns = -(-len(traces) // rows)
    grid = {"rows": rows, "columns": columns, "pattern": "independent", "xgap": 0.22, "ygap": 0.25}
    layout: dict[str, Any] = {"grid": grid, "height": rows * (_ROW_PIXELS + _GAP_PIXELS) + 30}
    for number, title in enumerate(traces, 1):
        layout[f"xaxis{axis_suffix(number)}"] = {"title": {"text": x_title}, "dtick": x_step}
        layout[f"yaxis{axis_suffix(number)}"] = {"title": {"text": title}, "tickformat": ",~r", **y}
    return {"data": _on_panels(traces.values(), own_x=True), "layout": layout}


def stacked(traces: Mapping[str, Sequence[Trace]], **y: Any) -> Figure:
    """As `panels`, but one above the other, on one horizontal axis."""
    grid = {"rows": len(traces), "columns": 1, "ygap": 0.12}
    layout: dict[str, Any] = {"grid": grid, "height": 60 + 220 * len(traces)}
    for number, title in enumerate(traces, 1):
        layout[f"yaxis{axis_suffix(number)}"] = {"title": {"text": plot_label(title)}, **y}
    return {"data": _on_panels(traces.values(), own_x=False), "layout": layout}
