from pathlib import Path

import pandas as pd

from adapters.files.output import csv_text
from cefctl.reports.results import print_results, save_results
from cefctl.reports.run.report import run_report
from cefctl.reports.run.savings import gap_lines, saving_lines
from cefctl.reports.run.tables import bill_table, electricity_table, learned_table
from controller.advice.fields import advice_row
from sim.backtest.result import Run


def save_run(run: Run, folder: Path) -> None:
    advice = pd.DataFrame(advice_row(run.scenario.site, advice) for advice in run.advice)
    tables = {"dispatch.csv": run.rows(), "machines.csv": run.machine_rows(), "advice.csv": advice}
    files = {name: csv_text(rows) for name, rows in tables.items() if len(rows)}
    save_results(folder, run.summary, run_report(run), files)
    for name in tables.keys() - files.keys():  # delete stale files from an earlier run
        (folder / name).unlink(missing_ok=True)


def present_run(run: Run, folder: Path, *, as_json: bool) -> None:
    save_run(run, folder)
    tables = {run.title: bill_table(run)}
    if run.scenario.site.plant.most_generated_kw:
        tables["Electricity"] = electricity_table(run)
    if run.comparisons:
        tables["The plant differed from its site file"] = learned_table(run)
    closing = "\n".join(saving_lines(run) + ([] if run.is_optimum else ["", *gap_lines(run)]))
    print_results(run.summary, tables, folder / "dispatch.csv", as_json=as_json, closing=closing)
