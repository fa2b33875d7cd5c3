"""The report of an import: each column before and after, and what was changed."""

import pandas as pd

from adapters.files.importing.changes import MEANINGS
from adapters.files.importing.pipeline import Comparison
from adapters.files.tables.stamps import Seconds
from cefctl.reports.importing.findings import LISTED_CHANGES, Findings
from cefctl.reports.page import BLUE, GREEN, GREY, RED, Section, Table, render_page
from cefctl.reports.plots import dots, line, stacked
from controller.calendar import Array


def _six_digits(values: pd.Series) -> list[float]:
    return [float(f"{value:.6g}") for value in values]


def _before_and_after(findings: Findings, source: Comparison) -> Section:
    """Plot a column before and after cleaning. A computed total has only the second panel.

    Both panels use the clean data's scale, as one value of 1e36 would flatten the rest.
    """
    unit = findings.unit(source.point)

    def shown(seconds: Seconds, values: Array) -> pd.Series:
        return pd.Series(unit.show(values), findings.local(seconds))

    after, filled = shown(*source.after), shown(*source.filled)
    low, high = float(after.min()), float(after.max())
    margin = 0.25 * ((high - low) or abs(high) or 1.0)
    label = f" ({unit.label})" if unit.label else ""
    traces = {}
    if source.before:
        before = shown(*source.before)
        clipped = before.clip(low - margin, high + margin)
        beyond = ((clipped != before) & before.notna()).to_numpy()
        edge, written = clipped[beyond], [f"{value:.4g}" for value in before[beyond]]
        traces[f"Before{label}"] = [
            line("In the file", clipped.index, _six_digits(clipped), GREY, width=1),
            dots("Off the scale", edge.index, _six_digits(edge), RED, written, symbol="x")
            | {"hovertemplate": "%{x}: %{text}"},
        ]
    traces[f"{'After' if source.before else 'Total'}{label}"] = [
        line("Imported", after.index, _six_digits(after), BLUE, width=1),
        dots("Filled", filled.index, _six_digits(filled), GREEN, size=5),
    ]
    figure = stacked(traces, range=[low - 1.2 * margin, high + 1.2 * margin])
    point = source.point.replace("_", " ").capitalize()
    return Section(f"{point}, from {source.label}", figure=figure)


def _change_list(changes: pd.DataFrame, total: int) -> Section:
    rows = [
        [
            row["start"][:16].replace("T", " "),
            row["end"][:16].replace("T", " "),
            row["source"],
            MEANINGS[row["change"]],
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


def import_report(findings: Findings, files: str) -> str:
    total, counts = len(findings.imported.changes), findings.counts_table()
    sections = [
        Section("Columns", table=findings.columns_table()),
        Section("Changes", table=counts) if total else Section("Changes", "No value was changed."),
        *(_before_and_after(findings, source) for source in findings.imported.comparisons),
        *([_change_list(findings.changes(LISTED_CHANGES), total)] if total else []),
    ]
    subtitle = f"{files}: {findings.headline()}"
    return render_page("Import", sections, subtitle=subtitle, notes=findings.summary["notes"])
