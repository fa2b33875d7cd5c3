"""A command's results: saved in a folder, and printed as tables or as JSON."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from adapters.files.output import json_text, write_files
from cefctl.reports.page import Table
from cefctl.reports.terminal import note, print_json, print_table


def save_results(folder: Path, summary: Any, page: str, files: Mapping[str, str]) -> None:
    write_files(folder, {**files, "summary.json": json_text(summary) + "\n", "report.html": page})


def print_results(
    summary: Mapping[str, Any],
    tables: Mapping[str, Table],
    saved: Path | None,
    *,
    as_json: bool,
    closing: str = "",
) -> None:
    """`tables` is keyed by title. `saved` is the command's main output file, if it wrote one."""
    if as_json:
        print_json(summary)
    else:
        for title, table in tables.items():
            print_table(title, table.header, table.rows)
        if closing:
            print(closing)
    for caveat in summary["notes"]:
        note(f"Note: {caveat}")
    if saved:
        note(f"Wrote {saved.parent / 'report.html'}, with {saved.name} and summary.json beside it.")
