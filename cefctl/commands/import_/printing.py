import math
from collections.abc import Mapping
from pathlib import Path

from adapters.files.importing.similar_days import LONGEST_GAP_DAYS
from adapters.files.importing.suggest import Candidate
from cefctl.reports import terminal
from cefctl.reports.importing.findings import Findings, figure_text
from controller.plant.points import LEVELS

_LISTED_COLUMNS = 200


def print_survey(
    candidates: list[Candidate],
    suggested: list[str],
    flags: str,
    notes: list[str],
    as_json: bool,
    *,
    has_out: bool,
) -> None:
    notes = list(dict.fromkeys(notes))
    if as_json:
        columns = [
            {
                "column": one.column,
                "unit": one.unit,
                "median": one.median,
                "counter": one.is_counter,
                "point": one.point,
                "problem": one.problem,
            }
            for one in candidates
        ]
        terminal.print_json({"columns": columns, "suggested_maps": suggested, "notes": notes})
        return
    rows = (
        [
            one.column,
            one.unit + " (counter)" * one.is_counter,
            "" if math.isnan(one.median) else figure_text(one.median),
            "unreadable" if one.problem else one.point or "",
        ]
        for one in candidates[:_LISTED_COLUMNS]
    )
    terminal.print_table("Columns of numbers", ["Column", "Unit", "Median", "Could be"], rows)
    if len(candidates) > _LISTED_COLUMNS:
        print(f"--json lists all {len(candidates):,} columns.")
    for note in notes + [one.problem for one in candidates if one.problem][:5]:
        terminal.note(f"Note: {note}")
    if flags:
        out = "" if has_out else " and --out"
        print(f"Check this mapping, then run the command again with it{out}:\n  {flags}")
    else:
        print("No name or unit shows what these are. Map them as in --map cooling=COLUMN:ton.")


def print_findings(findings: Findings, paths: Mapping[str, Path], as_json: bool) -> None:
    summary = findings.summary
    if as_json:
        terminal.print_json({"files": {role: str(path) for role, path in paths.items()}, **summary})
        return
    columns, counts = findings.columns_table(), findings.counts_table()
    terminal.print_table(findings.headline(), columns.header, columns.rows)
    if counts.rows:
        terminal.print_table("Changes", counts.header, counts.rows)
    for note in summary["notes"]:
        print(f"Note: {note}")
    history = findings.imported.history.drop(columns=list(LEVELS), errors="ignore")
    gaps_inside = (history.isna() & history.ffill().notna() & history.bfill().notna()).to_numpy()
    if gaps_inside.any() and not findings.settings.fill_long_gaps:
        remedy = f"--fill-long-gaps fills gaps of up to {LONGEST_GAP_DAYS} days from similar days."
        print(f"Note: a run cannot cross empty rows. {remedy}")
    if gaps_inside.any() and any(s.kind == "rate" and not s.logged for s in findings.sources):
        print("Note: to hold a trend that logs only changes, end its --map with :on-change.")
    if paths:
        template = "Wrote {history}. Every change is in {changes}, with plots in {report}."
        print(template.format(**paths))
    else:
        print("Nothing was written. Add --out history.csv to keep this.")
