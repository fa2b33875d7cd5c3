"""The forecast backtest's tables and plots."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd
from plotly.subplots import make_subplots

from cefctl.reports.page import BLUE, GREY, INK, ORANGE, Section, Table, render_page
from controller.site import Site
from sim.backtest.forecast_errors import SPANS_HOURS, ForecastBacktest

_METHODS = {
    "learned": ("Learned", BLUE),
    "yesterday": ("Same as yesterday", ORANGE),
    "last_week": ("Same as last week", GREY),
}
_SPAN_NAMES = ("First hour", "Over 24 hours", "Over 168 hours")


def _cells(backtest: ForecastBacktest, load: str, figure: str, style: str) -> list[str]:
    values = (backtest.scores[load].over(hours)[figure] for hours in SPANS_HOURS)
    return [f"{value:{style}}" if math.isfinite(value) else "-" for value in values]


def error_table(backtest: ForecastBacktest) -> Table:
    rows = [
        [
            f"{load.title()}, {name.lower()}",
            *_cells(backtest, load, f"{key}_cv_rmse_percent", ".1f"),
        ]
        for load in backtest.scores
        for key, (name, _) in _METHODS.items()
    ]
    return Table(["CV(RMSE), %", *_SPAN_NAMES], rows)


def coverage_table(backtest: ForecastBacktest) -> Table:
    rows = [
        [load.title(), *_cells(backtest, load, "coverage_percent", ".0f")]
        for load in backtest.scores
    ]
    return Table(["Inside the 80% interval, %", *_SPAN_NAMES], rows)


def _panels(backtest: ForecastBacktest) -> Any:
    titles = [load.title() for load in backtest.scores]
    figure = make_subplots(cols=len(titles), subplot_titles=titles)
    figure.update_xaxes(title="Hours ahead", dtick=24, range=[0, 168])
    figure.update_layout(legend={"y": 1.12}, margin={"t": 70}, hovermode="x unified")
    return figure


def _error_figure(backtest: ForecastBacktest) -> Any:
    figure = _panels(backtest)
    for position, score in enumerate(backtest.scores.values(), 1):
        table = score.by_lead().round(2)
        for key, (name, colour) in _METHODS.items():
            figure.add_scatter(
                x=table["lead_h"],
                y=table[f"{key}_cv_rmse_percent"],
                name=name,
                legendgroup=key,
                showlegend=position == 1,
                line={"color": colour},
                row=1,
                col=position,
            )
    figure.update_yaxes(rangemode="tozero")
    return figure.update_yaxes(title="CV(RMSE), %", col=1)


def _coverage_figure(backtest: ForecastBacktest) -> Any:
    figure = _panels(backtest)
    for position, score in enumerate(backtest.scores.values(), 1):
        table = score.by_lead().round(2)
        line = {"x": table["lead_h"], "y": table["coverage_percent"], "line": {"color": BLUE}}
        figure.add_scatter(**line, name="Inside", row=1, col=position)
    figure.add_hline(y=80, line={"color": GREY, "dash": "dash"})
    figure.update_yaxes(range=[0, 100]).update_yaxes(title="Inside the interval, %", col=1)
    return figure.update_layout(showlegend=False, height=300, margin={"t": 40})


def _outline(frame: pd.DataFrame) -> pd.Series:
    """The interval as closed shapes, one for each unbroken run, so that a gap stays empty."""
    known = frame["low"].notna()
    runs = [run for _, run in frame[known].groupby((~known).cumsum()[known])]
    sides = [(run["high"], run["low"].iloc[::-1], run["low"].iloc[:1] * math.nan) for run in runs]
    return pd.Series(pd.concat([side for shape in sides for side in shape]))


def _day_ahead_figure(backtest: ForecastBacktest, site: Site) -> Any:
    count = len(backtest.day_ahead)
    figure = make_subplots(rows=count, shared_xaxes=True, vertical_spacing=0.04)
    band = {"line": {"width": 0}, "fill": "toself", "fillcolor": "#c2ddec", "hoverinfo": "skip"}
    for position, (load, frame) in enumerate(backtest.day_ahead.items(), 1):
        unit = site.units.of(load)
        for name, values, style in (
            ("80% interval", _outline(frame), band),
            ("Forecast", frame["mean"], {"line": {"color": BLUE, "width": 1.2}}),
            ("Measured", frame["actual"], {"line": {"color": INK, "width": 1}}),
        ):
            times = pd.DatetimeIndex(values.index).tz_convert(site.timezone)
            figure.add_scatter(
                x=times.strftime("%Y-%m-%d %H:%M"),
                y=unit.show(values).round(2),
                mode="lines",
                name=name,
                legendgroup=name,
                showlegend=position == 1,
                row=position,
                col=1,
                **style,
            )
        figure.update_yaxes(title=f"{load.title()}, {unit.label}", row=position)
    return figure.update_layout(height=60 + 230 * count)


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
