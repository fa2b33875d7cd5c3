import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cefctl.reports.flex.report import MOST_ROWS, Report, cells, first_rows, records, with_ci
from cefctl.reports.page import BLUE, GREY, ORANGE, Section, Table, plot_label
from cefctl.reports.plots import dots, line, plot
from flexibility.buildings.study import BuildingStudy
from flexibility.buildings.tuning import best_setting


def buildings_report(study: BuildingStudy, in_kwh: bool, notes: Sequence[str]) -> Report:
    """`in_kwh` says whether the loads are in kWh, or only relative to each other."""
    table = study.buildings.assign(
        reduction_percent=-100 * np.expm1(study.buildings["beta"]),
        share_of_campus_percent=100 * study.buildings["saving"] / study.buildings["load"].sum(),
    ).rename(columns={"load": "load_kwh", "saving": "saving_kwh"})
    if not in_kwh:
        table[["load_kwh", "saving_kwh"]] = np.nan
    table = table[["beta", "se", *table.columns.drop(["beta", "se"])]]
    chosen = table[table["chosen"]]
    figures = {
        "alpha": _alpha(study.likeness.alpha),
        "weights": study.likeness.weight_set,
        "feature_weights": study.feature_weights,
        "reduction_percent": study.reduction.scaled(100).as_dict(),
        "buildings": records(table),
        "chosen": {
            "buildings": list(chosen.index),
            "cost": chosen["cost"].sum(),
            "reduction_percent": study.chosen_reduction.scaled(100).as_dict(),
        },
        "leave_one_out": _validation_figures(study.validation),
        "by_alpha": {f"{a:g}": r.scaled(100).as_dict() for a, r in study.by_alpha.items()},
        "by_weights": {name: r.scaled(100).as_dict() for name, r in study.by_weights.items()},
        "feature_correlations": study.correlations.to_dict(),
    }
    sections = [_campus(study), _tested(table), _ranking(study, table), _spread(table)]
    files = {"buildings.csv": table.reset_index(names="building")}
    if not study.validation.empty:
        sections.append(_validation(study))
        files["leave-one-out.csv"] = study.validation.add_prefix("rmse_weights_").reset_index()
    return Report("Cooling shed on a 2 °F thermostat day", figures, sections, files, notes)


def _alpha(alpha: float) -> float | str:
    """JSON has no infinity."""
    return alpha if math.isfinite(alpha) else "inf"


def _validation_figures(errors: pd.DataFrame) -> dict[str, object] | None:
    if errors.empty:
        return None
    alpha, weights = best_setting(errors)
    return {
        "best": {"alpha": _alpha(alpha), "weights": weights, "rmse": errors.to_numpy().min()},
        "rmse": {name: errors[name].rename("{:g}".format).to_dict() for name in errors},
    }


def _campus(study: BuildingStudy) -> Section:
    day = "a typical day" if study.curves is None else "its highest day"
    features = ", ".join(f"{name} {weight:g}" for name, weight in study.feature_weights.items())
    values = [reduction.value * 100 for reduction in study.by_weights.values()]
    return Section(
        "The campus",
        f"Raising every thermostat by 2 °F sheds {with_ci(study.reduction.scaled(100), 1, '%')} "
        f"of the cooling of {day}, with alpha {study.likeness.alpha:g} and weights "
        f"{study.likeness.weight_set}. Other weights give {min(values):.1f} to {max(values):.1f}%. "
        f"Features and their weights: {features or 'none'}.",
        Table(
            ["Alpha", "Reduction, % (95% interval)"],
            [[f"{a:g}", with_ci(r.scaled(100))] for a, r in study.by_alpha.items()],
        ),
    )


def _tested(table: pd.DataFrame) -> Section:
    tested = table[table["tested"]].sort_index()
    columns = {"beta": 3, "se": 3, "reduction_percent": 1, "days": 0, "r2": 2, "left_out_beta": 3}
    names = [plot_label(name) for name in tested.index]
    measured = dots("Measured, with 95% interval", names, tested["beta"], BLUE, size=9)
    measured["error_y"] = {"array": list(1.96 * tested["se"]), "color": BLUE}
    predicted = dots("From the others", names, tested["left_out_beta"], ORANGE, size=9, symbol="x")
    header = ["Building", "Beta", "S.E.", "Reduction, %", "Days", "R²", "Beta from the others"]
    rows = [[str(name), *cells(row, columns)] for name, row in tested.iterrows()]
    return Section(
        "Tested buildings",
        "Beta is the change in the logarithm of a day's cooling.",
        Table(header, rows),
        plot([measured, predicted], "", "Beta", xaxis={"type": "category"}),
    )


def _ranking(study: BuildingStudy, table: pd.DataFrame) -> Section:
    chosen = table[table["chosen"]]
    columns = {"reduction_percent": 1, "saving_kwh": 0, "share_of_campus_percent": 2, "cost": 0}
    spent, saved = (np.cumsum([0, *table[name]]) for name in ("cost", "share_of_campus_percent"))
    cost, percent = chosen["cost"].sum(), 100 * study.chosen_reduction.value
    marker = dots("Chosen", [cost], [percent], ORANGE, size=11)
    traces = [line("In order of rank", spent, saved, BLUE), marker]
    header = ["Building", "Most like", "Reduction, %", "kWh a day", "% of campus", "Cost", "Chosen"]
    rows = []
    for name, row in table.head(MOST_ROWS).iterrows():
        nearest = "tested" if row["tested"] else row["nearest"]
        rows.append([str(name), nearest, *cells(row, columns), "yes" if row["chosen"] else ""])
    return Section(
        "Buildings, best saving per cost first",
        f"The {len(chosen):,} chosen cost {cost:,.0f} and shed "
        f"{with_ci(study.chosen_reduction.scaled(100), 1, '%')} of the campus's cooling."
        + first_rows(len(table), "buildings.csv"),
        Table(header, rows),
        plot(traces, "Cost", "Campus cooling shed, %"),
    )


def _spread(table: pd.DataFrame) -> Section:
    bars = {"type": "histogram", "x": list(table["reduction_percent"]), "xbins": {"size": 2}}
    figure = plot([bars], "Reduction, %", "Buildings", bargap=0.05, height=280)
    return Section("Spread of the response", figure=figure)


def _validation(study: BuildingStudy) -> Section:
    errors, used = study.validation, study.likeness.weight_set
    alphas = [f"{alpha:g}" for alpha in errors.index]
    traces = [
        line(f"Weights {name}", alphas, errors[name], GREY, width=1) | {"showlegend": False}
        for name in errors
    ]
    for name, color in {"uniform": ORANGE, used: BLUE}.items():
        traces.append(line(f"Weights {name}", alphas, errors[name], color, width=3))
    alpha, weights = best_setting(errors)
    return Section(
        "Leave-one-out validation",
        f"Predicting each tested building from the others has the least RMSE, "
        f"{errors.to_numpy().min():.3f} in beta, with alpha {alpha:g} and weights {weights}. "
        "With few tested buildings a high alpha overfits.",
        figure=plot(traces, "Alpha", "RMSE of beta", xaxis={"type": "category"}),
    )
