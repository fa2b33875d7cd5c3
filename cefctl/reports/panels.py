"""Several plots against one quantity, as one figure with one legend."""

from collections.abc import Mapping, Sequence
from typing import Any

_ROW_PIXELS, _GAP_PIXELS = 280, 70


def panels(traces: Mapping[str, Sequence[dict[str, Any]]], x_title: str) -> dict[str, Any]:
    """`traces` is keyed by each panel's vertical title. Four panels make two rows."""
    columns = 2 if len(traces) == 4 else len(traces)
    rows = len(traces) // columns
    grid = {"rows": rows, "columns": columns, "pattern": "independent", "xgap": 0.22, "ygap": 0.25}
    layout: dict[str, Any] = {"grid": grid, "height": rows * (_ROW_PIXELS + _GAP_PIXELS) + 30}
    data, listed = [], set()
    for number, (title, panel) in enumerate(traces.items(), 1):
        axis = str(number) if number > 1 else ""
        layout[f"xaxis{axis}"] = {"title": {"text": x_title}}
        layout[f"yaxis{axis}"] = {"title": {"text": title}, "tickformat": ",~r"}
        for trace in panel:
            name = trace["name"]
            legend = {"legendgroup": name, "showlegend": name not in listed}
            data.append(legend | trace | {"xaxis": f"x{axis}", "yaxis": f"y{axis}"})
            listed.add(name)
    return {"data": data, "layout": layout}
