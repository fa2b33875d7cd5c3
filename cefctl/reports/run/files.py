"""Saving a run, and telling the user about it."""

from pathlib import Path

from adapters.files.output import csv_text, json_text, write_files
from cefctl.reports.run.report import run_report
from cefctl.reports.run.tables import bill_table
from cefctl.reports.terminal import note, print_json, print_table
from sim.backtest.result import Run


def save_run(run: Run, folder: Path) -> None:
    files = {
        "dispatch.csv": csv_text(run.rows()),
        "summary.json": json_text(run.summary) + "\n",
        "report.html": run_report(run),
    }
    if run.schedule:
        files["machines.csv"] = csv_text(run.machine_rows())
    write_files(folder, files)
    if not run.schedule:  # an earlier run's would pass for this one's
        (folder / "machines.csv").unlink(missing_ok=True)


def present_run(run: Run, folder: Path, *, as_json: bool) -> None:
    save_run(run, folder)
    if as_json:
        print_json(run.summary)
    else:
        table = bill_table(run)
        print_table(run.title, table.header, table.rows)
    for caveat in run.notes:
        note(f"Note: {caveat}")
    note(f"Wrote {folder / 'report.html'}, with dispatch.csv and summary.json beside it.")
