from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cefctl.reports.flex.report import MOST_ROWS, Report, cells, first_rows
from cefctl.reports.page import INK, PALETTE, Figure, Section, Table, number
from cefctl.reports.plots import dots, line, plot
from flexibility.setpoint.models import ResponseModel
from flexibility.setpoint.presets import PRESETS, PUBLISHED_CHANGE_C
from flexibility.setpoint.regression import celsius, fahrenheit

MOST_DOTS = 600


@dataclass(frozen=True)
class FittedModels:
    trials: pd.DataFrame
    models: Sequence[ResponseModel]
    """One model for each basis. The report shows the first."""


def setpoint_report(
    fitted: Mapping[str, FittedModels],
    check: pd.DataFrame,
    spread: pd.DataFrame,
    notes: Sequence[str],
) -> Report:
    """`check` compares the simulation with Table 6. `spread` is by kind and population size."""
    models = {name: fit.models for name, fit in fitted.items()}
    models |= {name: [preset] for name, preset in PRESETS.items()}
    coefficients = {
        name: [row for model in of_kind for row in model.coefficients()]
        for name, of_kind in models.items()
    }
    figures = {
        "against_published": check.to_dict("records"),
        "models": coefficients,
        "spread": spread.to_dict("records"),
    }
    sections = [_check(check), *(_model(n, fit) for n, fit in fitted.items()), _spread(spread)]
    files = {
        "coefficients.csv": _stacked({n: pd.DataFrame(rows) for n, rows in coefficients.items()}),
        "trials.csv": _stacked({name: fit.trials for name, fit in fitted.items()}),
        "spread.csv": spread,
    }
    return Report("Load moved by changes of set point", figures, sections, files, notes)


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["kind"]).reset_index("kind")


def _label(kind: object) -> str:
    return str(kind).replace("_", " ").capitalize()


def _check(check: pd.DataFrame) -> Section:
    columns = ("ambient_f", "percent_of_rated", "published_percent", "percent_of_baseline")
    header = ["Device", "Ambient, °F", "% of rated power", "Published", "% of baseline power"]
    digits = dict.fromkeys(columns, 1)
    return Section(
        "The simulation beside the published fits",
        "Load shed in the first hour after a rise of 2 °C. A negative figure is load added.",
        Table(header, [[_label(row["kind"]), *cells(row, digits)] for _, row in check.iterrows()]),
    )


def _model(name: str, fit: FittedModels) -> Section:
    model = fit.models[0]
    rows = model.coefficients()
    digits = {"from_f": 0, "to_f": 0, "intercept": 2, "slope": 3, "r2": 2, "error": 1}
    header = ["Hour", "Change, °C", "From °F", "To °F", "Intercept", "Slope", "R²", "Error"]
    body = []
    for row in rows[:MOST_ROWS]:
        hour = "any" if row["hour"] is None else f"{row['hour']:02}:00"
        body.append([hour, f"{row['change_c']:+.3g}", *cells(row, digits)])
    return Section(
        _label(name),
        f"Percent of {model.basis} power shed = intercept + slope x °F."
        + first_rows(len(rows), "coefficients.csv"),
        Table(header, body),
        _curves(name, fit),
    )


def _curves(name: str, fit: FittedModels) -> Figure:
    model = fit.models[0]
    changes = sorted({change for _, change in model.curves})
    traces = []
    for index, change in enumerate(changes):
        color = PALETTE[index % len(PALETTE)]
        trials = fit.trials[np.isclose(fit.trials["change_c"], change, atol=0.01)]
        trials = trials.iloc[:: len(trials) // MOST_DOTS + 1]
        x, y = fahrenheit(trials["ambient_c"].to_numpy()), trials[f"percent_of_{model.basis}"]
        traces.append(dots(f"{change:+.3g} °C", x, y, color, size=5))
        for curve in (curve for key, curve in model.curves.items() if key[1] == change):
            grid = np.linspace(*curve.range_f, 120)
            fitted = line("", grid, curve.predict(celsius(grid))[0], color, width=1)
            traces.append(fitted | {"showlegend": False, "hoverinfo": "skip"})
    if preset := PRESETS.get(f"published_{name}"):
        grid = np.linspace(fit.trials["ambient_c"].min(), fit.trials["ambient_c"].max(), 120)
        published = preset.curves[None, PUBLISHED_CHANGE_C].predict(grid)[0]
        traces.append(line("Published, +2 °C", fahrenheit(grid), published, INK, dash="dash"))
    where = "Outdoor" if model.outdoors else "Room"
    return plot(traces, f"{where} temperature, °F", f"Shed, % of {model.basis} power")


def _spread(spread: pd.DataFrame) -> Section:
    traces = []
    groups = spread.groupby(["kind", "change_c"])
    for color, ((kind, change), rows) in zip(PALETTE, groups, strict=False):
        bars = {"array": rows["high"] - rows["mean"], "arrayminus": rows["mean"] - rows["low"]}
        traces.append(
            dots(f"{_label(kind)}, {change:+.3g} °C", rows["size"].astype(str), rows["mean"], color)
            | {"error_y": {"color": color, **{name: list(ends) for name, ends in bars.items()}}}
        )
    ends = spread.assign(
        text=[f"{number(r['low'])} to {number(r['high'])}" for _, r in spread.iterrows()]
    ).pivot(index=["kind", "ambient_c", "change_c"], columns="size", values="text")
    body = [
        [_label(kind), number(ambient), f"{change:+.3g}", *texts]
        for kind, ambient, change, *texts in ends.reset_index().itertuples(index=False)
    ]
    layout = {"xaxis": {"type": "category"}, "scattermode": "group"}
    return Section(
        "Spread by population size",
        "The percent of rated power that 99.8% of populations shed.",
        Table(["Device", "Ambient, °C", "Change, °C", *(f"{size} devices" for size in ends)], body),
        plot(traces, "Devices", "Shed, % of rated power", **layout),
    )
