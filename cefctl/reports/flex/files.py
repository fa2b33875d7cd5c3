"""Prints a report as text or JSON, and writes it to a folder."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from adapters.files.output import csv_text
from cefctl.reports import terminal
from cefctl.reports.flex.report import Report
from cefctl.reports.page import Section, render_page
from cefctl.reports.results import save_results
from controller.errors import InputError

TERMINAL_ROWS = 20


def emit_report(
    report: Report, out: Path | None, as_json: bool, inputs: Sequence[Path | None]
) -> None:
    figures = report.figures | {"notes": list(report.notes)}
    if out is not None:
        for target in (out / name for name in (*report.files, "summary.json", "report.html")):
            if target.exists() and any(path and target.samefile(path) for path in inputs):
                raise InputError(f"The results would replace {target}. Choose another --out.")
        page = render_page(report.title, report.sections, notes=report.notes)
        save_results(out, figures, page, {name: csv_text(t) for name, t in report.files.items()})
    if as_json:
        terminal.print_json(figures)
    else:
        for section in report.sections:
            _print(section)
    for note in report.notes:
        terminal.note(f"Note: {note}")
    if out is not None:
        terminal.note(f"Wrote {out / 'report.html'} and {', '.join(report.files)}.")


def _print(section: Section) -> None:
    if not section.text and section.table is None:
        return
    print(section.heading, "-" * len(section.heading), *textwrap.wrap(section.text, 100), sep="\n")
    if section.table is None:
        print()
        return
    rows = section.table.rows
    terminal.print_table("", section.table.header, rows[:TERMINAL_ROWS])
    if len(rows) > TERMINAL_ROWS:
        print(f"Only the first {TERMINAL_ROWS} rows; --json and --out give all.\n")
