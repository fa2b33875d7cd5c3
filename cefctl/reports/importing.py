"""The report of an import: each column before and after, and what was changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cefctl.reports.page import BLUE, GREEN, GREY, RED, Section, Table, plot_label, render_page


@dataclass(frozen=True)
class BeforeAfter:
    """Each series is indexed by local time."""

    title: str
    unit: str
    before: pd.Series
    after: pd.Series
    filled: pd.Series


def _trace(name: str, values: pd.Series, **style: Any) -> dict[str, Any]:
    times = np.datetime_as_string(values.index.to_numpy(), "m").tolist()
    shown = [float(f"{value:.6g}") if np.isfinite(value) else None for value in values]
    return {"type": "scatter", "name": name, "x": times, "y": shown, **style}


def _figure(plot: BeforeAfter) -> dict[str, Any]:
    """Both panels have the clean data's scale, as one value of 1e36 would flatten the rest."""
    low, high = float(plot.after.min()), float(plot.after.max())
    margin = 0.25 * ((high - low) or abs(high) or 1.0)
    shown = plot.before.clip(low - margin, high + margin)
    beyond = ((shown != plot.before) & plot.before.notna()).to_numpy()
    lower = {"xaxis": "x", "yaxis": "y2"}
    traces = [
        _trace("In the file", shown, mode="lines", line={"color": GREY, "width": 1}),
        _trace(
            "Off the scale",
            shown[beyond],
            mode="markers",
            marker={"color": RED, "symbol": "x", "size": 7},
            text=[f"{value:.4g}" for value in plot.before[beyond]],
            hovertemplate="%{x}: %{text}",
        ),
        _trace("Imported", plot.after, mode="lines", line={"color": BLUE, "width": 1}, **lower),
        _trace("Filled", plot.filled, mode="markers", marker={"color": GREEN, "size": 5}, **lower),
    ]
    scale = [low - 1.2 * margin, high + 1.2 * margin]
    unit = plot_label(f" ({plot.unit})" if plot.unit else "")
    layout = {
        "height": 480,
        "xaxis": {"anchor": "y2"},
        "yaxis": {"domain": [0.53, 1], "range": scale, "title": {"text": f"Before{unit}"}},
        "yaxis2": {"domain": [0, 0.47], "range": scale, "title": {"text": f"After{unit}"}},
    }
    return {"data": [trace for trace in traces if trace["x"]], "layout": layout}


def _change_list(changes: pd.DataFrame, total: int) -> Section:
    rows = [
        [
            row["start"][:16].replace("T", " "),
            row["end"][:16].replace("T", " "),
            row["source"],
            row["change"],
            f"{row['count']:,}",
            "" if pd.isna(row["first_value"]) else f"{row['first_value']:.8g}",
        ]
        for row in changes.to_dict("records")
    ]
    text = "Local times; values are in the file's own unit."
    if total > len(rows):
        text += f" These are the first {len(rows):,} of {total:,}; the changes file has them all."
    header = ["From", "To", "Column", "Change", "Values", "First value"]
    return Section("Every change", text, Table(header, rows))


def import_page(
    subtitle: str,
    notes: Sequence[str],
    tables: tuple[Table, Table],
    plots: Sequence[BeforeAfter],
    changes: pd.DataFrame,
    total: int,
) -> str:
    """`tables` are the columns and the counts of changes; `changes` are the first of `total`."""
    columns, counts = tables
    sections = [
        Section("Columns", table=columns),
        Section("Changes", table=counts) if total else Section("Changes", "No value was changed."),
        *(Section(plot.title, figure=_figure(plot)) for plot in plots),
        *([_change_list(changes, total)] if total else []),
    ]
    return render_page("Import", sections, subtitle=subtitle, notes=notes)
