"""The forecast backtest's tables and plots."""

from collections.abc import Mapping, Sequence
from typing import Any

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
    rows = [
        [load.title(), *_cells(backtest, load, "coverage_percent", 0)] for load in backtest.scores
    ]
    return Table(["Inside the 80% interval, %", *_SPAN_NAMES], rows)


def _by_lead(traces: Mapping[str, Sequence[Trace]], **y: Any) -> Figure:
    figure = panels(traces, "Hours ahead", 24, **y)
    figure["layout"]["hovermode"] = "x unified"
    return figure


def _error_figure(backtest: ForecastBacktest) -> Figure:
    shown = {}
    for load, score in backtest.scores.items():
        table = score.by_lead().round(2)
        shown[f"{load.title()}: CV(RMSE), %"] = [
            line(name, table["lead_h"], table[f"{key}_cv_rmse_percent"], colour)
            for key, (name, colour) in _METHODS.items()
        ]
    return _by_lead(shown, rangemode="tozero")


def _coverage_figure(backtest: ForecastBacktest) -> Figure:
    shown = {}
    for load, score in backtest.scores.items():
        table = score.by_lead().round(2)
        shown[f"{load.title()}: inside the interval, %"] = [
            line("Inside", table["lead_h"], table["coverage_percent"], BLUE),
            line("Aim", [0, 168], [80, 80], GREY, dash="dash") | {"hoverinfo": "skip"},
        ]
    return _by_lead(shown, range=[0, 100])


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
    sections = [
        Section(
            "Error",
            "CV(RMSE) is the root mean square error as a share of the mean load. "
            "The other two forecasts repeat the latest day or the latest week.",
            table=error_table(backtest),
        ),
        Section("Error by lead time", figure=_error_figure(backtest)),
        Section(
            "Coverage",
            "The load should fall inside the interval 80% of the time. "
            "Much less means that the controller's reserves are too small.",
            table=coverage_table(backtest),
            figure=_coverage_figure(backtest),
        ),
        Section(
            "A day ahead",
            "Each hour as it was forecast 24 hours earlier, in local time. Drag to zoom.",
            figure=_day_ahead_figure(backtest, site),
        ),
    ]
    return render_page(f"{site.name}: load forecasts", sections, subtitle=subtitle, notes=notes)
