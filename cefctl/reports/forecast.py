"""The forecast backtest's tables and plots."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from cefctl.reports.page import BLUE, GREY, INK, ORANGE, Figure, Section, Table, number, render_page
from cefctl.reports.plots import Trace, band, line, panels, stacked
from controller.site import Site
from sim.backtest.forecast_errors import SPANS_HOURS, ForecastBacktest

_METHODS = {
    "learned": ("Learned", BLUE),
    "yesterday": ("Same as yesterday", ORANGE),
    "last_week": ("Same as last week", GREY),
}
_SPAN_NAMES = ("First hour", "Over 24 hours", "Over 168 hours")
Draw = Callable[[pd.DataFrame], list[Trace]]


def _cells(backtest: ForecastBacktest, load: str, figure: str, digits: int) -> list[str]:
    return [number(backtest.scores[load].over(hours)[figure], digits) for hours in SPANS_HOURS]


def error_table(backtest: ForecastBacktest) -> Table:
    rows = [
        [f"{load.title()}, {name.lower()}", *_cells(backtest, load, f"{key}_cv_rmse_percent", 1)]
        for load in backtest.scores
        for key, (name, _) in _METHODS.items()
    ]
    return Table(["CV(RMSE), %", *_SPAN_NAMES], rows)


def coverage_table(backtest: ForecastBacktest) -> Table:
    rows = [[n.title(), *_cells(backtest, n, "coverage_percent", 0)] for n in backtest.scores]
    return Table(["Inside the 80% interval, %", *_SPAN_NAMES], rows)


def _by_lead(backtest: ForecastBacktest, title: str, draw: Draw, **y: Any) -> Figure:
    tables = {load: score.by_lead().round(2) for load, score in backtest.scores.items()}
    shown = {f"{load.title()}: {title}": draw(table) for load, table in tables.items()}
    figure = panels(shown, "Hours ahead", 24, **y)
    figure["layout"]["hovermode"] = "x unified"
    return figure


def _error_lines(table: pd.DataFrame) -> list[Trace]:
    return [
        line(name, table["lead_h"], table[f"{key}_cv_rmse_percent"], colour)
        for key, (name, colour) in _METHODS.items()
    ]


def _coverage_lines(table: pd.DataFrame) -> list[Trace]:
    aim = line("Aim", [0, 168], [80, 80], GREY, dash="dash") | {"hoverinfo": "skip"}
    return [line("Inside", table["lead_h"], table["coverage_percent"], BLUE), aim]


def _day_ahead_figure(backtest: ForecastBacktest, site: Site) -> Figure:
    shown = {}
    for load, frame in backtest.day_ahead.items():
        unit = site.units.of(load)
        values = unit.show(frame).round(2).tz_convert(site.timezone)
        shown[f"{load.title()}, {unit.label}"] = [
            *band(values.index, values["low"], values["high"], BLUE),
            line("Forecast, with 80% interval", values.index, values["mean"], BLUE, width=1.2),
            line("Measured", values.index, values["actual"], INK, width=1),
        ]
    return stacked(shown)


def forecast_report(
    backtest: ForecastBacktest, site: Site, subtitle: str, notes: Sequence[str]
) -> str:
    errors = _by_lead(backtest, "CV(RMSE), %", _error_lines, rangemode="tozero")
    coverage = _by_lead(backtest, "inside the interval, %", _coverage_lines, range=[0, 100])
    error_text = (
        "CV(RMSE) is the root mean square error as a share of the mean load. "
        "The other two forecasts repeat the latest day or the latest week."
    )
    coverage_text = (
        "The load should fall inside the interval 80% of the time. "
        "Much less means that the controller's reserves are too small."
        + " Solar output is counted only in daylight."
        * ("solar" in backtest.scores)
    )
    day_text = "Each hour as it was forecast 24 hours earlier, in local time. Drag to zoom."
    sections = [
        Section("Error", error_text, error_table(backtest)),
        Section("Error by lead time", figure=errors),
        Section("Coverage", coverage_text, coverage_table(backtest), coverage),
        Section("A day ahead", day_text, figure=_day_ahead_figure(backtest, site)),
    ]
    return render_page(f"{site.name}: load forecasts", sections, subtitle=subtitle, notes=notes)
