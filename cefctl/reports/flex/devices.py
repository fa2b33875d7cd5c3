from collections.abc import Sequence
from dataclasses import asdict, replace

import pandas as pd

from cefctl.reports import page
from cefctl.reports.flex.report import Report, with_ci, with_time_column
from cefctl.reports.page import Figure, Section, Table, number
from cefctl.reports.plots import band, line, plot
from flexibility.devices.inventory import Inventory
from flexibility.devices.study import OBJECTIVES, ShiftingStudy

_STRATEGIES = {
    "moderate": ("Moderate", page.GREEN),
    "extreme": ("Extreme", page.ORANGE),
    "optimum": ("Optimum, same windows", page.PURPLE),
    "rolling_optimum": ("Optimum, rolling window", page.BLUE),
}
SHOWN = pd.Timedelta(days=3)


def inventory_report(inventory: Inventory) -> Report:
    hours = inventory.durations()
    most = [inventory.reduction_kw(h) for h in hours]
    likely = [inventory.likely_reduction_kw(h) for h in hours]
    table = pd.DataFrame([kw.as_dict() for kw in likely]).add_prefix("likely_").add_suffix("_kw")
    keys = [f"{h:g}h" for h in hours]
    figures = {
        "reduction_kw": dict(zip(keys, most, strict=True)),
        "likely_reduction_kw": {key: kw.as_dict() for key, kw in zip(keys, likely, strict=True)},
    }
    traces = [
        line("If everything is running", hours, most, page.BLUE, shape="vh"),
        line("Likely", hours, [kw.value for kw in likely], page.ORANGE, shape="vh", dash="dash"),
    ]
    header = ["Hours", "If everything is running, kW", "Likely, kW (95% interval)"]
    rows = [
        [f"{h:g}" if h else "At once", number(kw), with_ci(interval, 0)]
        for h, kw, interval in zip(hours, most, likely, strict=True)
    ]
    figure = plot(traces, "Hours", "Reduction, kW", yaxis={"rangemode": "tozero"}, height=300)
    section = Section("Reduction by duration", table=Table(header, rows), figure=figure)
    durations = pd.concat([pd.DataFrame({"hours": hours, "reduction_kw": most}), table], axis=1)
    return Report("Load that devices could move", figures, [section], {"reduction.csv": durations})


def with_shifting(
    report: Report, study: ShiftingStudy, currency: str, notes: Sequence[str]
) -> Report:
    figures = {
        "limits": asdict(study.limits),
        "currency": currency or None,
        "hours": study.hours,
        "hours_left_out": study.hours_left_out,
        "baseline": study.baseline,
        "shifting": study.scores,
    }
    names = {name: f"{name}_kw" for name in study.profiles}
    names["price"] = f"price_{currency.lower()}_kwh"
    return replace(
        report,
        figures=report.figures | figures,
        sections=[*report.sections, *(_objective(study, name, currency) for name in study.scores)],
        files=report.files
        | {"shifting.csv": with_time_column(study.profiles.rename(columns=names))},
        notes=notes,
    )


def _row(label: str, score: dict[str, float], baseline: dict[str, float]) -> list[str]:
    cells = [label, number(score["shifted_kwh"] / 1e3, 1), number(score["peak_kw"])]
    if "cost" in score:
        share = 100 * score["saving"] / (abs(baseline["cost"]) or float("nan"))
        cells += [number(score["cost"]), number(score["saving"]), number(share, 2)]
    return [*cells, number(100 * score["ocef"], 2)] if "ocef" in score else cells


def _objective(study: ShiftingStudy, objective: str, currency: str) -> Section:
    header = ["Strategy", "Shifted, MWh", "Peak, kW"]
    header += [f"Cost, {currency}", "Saving", "Saving, %"] * ("cost" in study.baseline)
    header += ["OCEF, %"] * ("ocef" in study.baseline)
    scores = {"No shifting": study.baseline}
    scores |= {_STRATEGIES[name][0]: score for name, score in study.scores[objective].items()}
    limits = study.limits
    return Section(
        "Shifting against " + ("the price" if objective == "price" else "the renewable mismatch"),
        f"{study.hours:,.0f} hours in windows of {limits.window_hours:g}, with the load at most "
        f"{limits.reduction_kw:,.0f} kW lower and {limits.increase_kw:,.0f} kW higher.",
        Table(header, [_row(label, score, study.baseline) for label, score in scores.items()]),
        _busiest_days(study, objective, currency),
    )


def _busiest_days(study: ShiftingStudy, objective: str, currency: str) -> Figure:
    profiles = study.profiles
    moved = (profiles[f"{objective}_rolling_optimum"] - profiles["demand"]).abs()
    end = max(profiles.index[int(moved.rolling(SHOWN).sum().argmax())], profiles.index[0] + SHOWN)
    days = profiles[(profiles.index > end - SHOWN) & (profiles.index <= end)]
    times = days.index
    traces = [
        *band(times, days["minimum"], days["maximum"], page.GREY),
        line("No shifting", times, days["demand"], page.INK),
    ]
    for name, (label, color) in _STRATEGIES.items():
        trace = line(label, times, days[f"{objective}_{name}"], color, width=1.5)
        traces.append(trace | {"visible": "legendonly" if name == "optimum" else True})
    signal = OBJECTIVES[objective]
    title = f"{currency}/kWh" if signal == "price" else "kW"
    traces.append(line(signal.capitalize(), times, days[signal], page.RED) | {"yaxis": "y2"})
    return plot(
        traces,
        "The three days in which most is shifted; the limits are shaded",
        "Load, kW",
        xaxis={"anchor": "y2"},
        yaxis={"domain": [0.32, 1]},
        yaxis2={"domain": [0, 0.25], "title": {"text": title}},
        height=500,
    )
