from pathlib import Path

import pandas as pd

from adapters.files.history import require_window
from adapters.files.output import csv_text
from adapters.site import load_site
from cefctl.inputs import load_history, parse_window
from cefctl.reports.forecast import coverage_table, error_table, forecast_report
from cefctl.reports.results import print_results, save_results
from cefctl.reports.terminal import progress_bar
from controller.calendar import timestamp
from controller.errors import InputError
from controller.plant.points import POINTS
from controller.site import Site
from forecasting.types import BANDS
from sim.backtest.forecast_choice import ForecastChoice, WeatherName, learned_loads
from sim.backtest.forecast_errors import ForecastBacktest, backtest_forecasts

_SETTLED_DAYS = 28


def _checked_history(
    site: Site, data: Path, window: tuple[pd.Timestamp, pd.Timestamp], *, observed: bool
) -> pd.DataFrame:
    """Gaps are allowed, since forecasts must work through them, and no price is needed."""
    history = load_history(site, data)
    require_window(history, *window, [], data, site.timezone)
    inside = history[(history.index >= window[0]) & (history.index < window[1])]
    loads = [load for load in BANDS if load in site.needed_points]
    has_irradiance = "solar" in inside and "irradiance" in inside
    for point in [*loads, *(["outdoor"] if observed and not has_irradiance else [])]:
        if point not in inside or inside[point].isna().all():
            other = "use --weather none" if point == "outdoor" else "choose other dates"
            raise InputError(
                f"{data} has no {point} values for these dates. "
                f"Add a column such as {POINTS[point].example_columns}, or {other}."
            )
    return history


def _notes(backtest: ForecastBacktest, days_before: int, choice: ForecastChoice) -> list[str]:
    notes = [choice.caveat] if choice.caveat else []
    if days_before < _SETTLED_DAYS:
        rougher = f"Forecasts are rougher until there are {_SETTLED_DAYS}."
        notes.append(f"Days of history before the first forecast: {days_before}. {rougher}")
    if backtest.skipped:
        notes.append(f"Hours left out because no reading came just before: {backtest.skipped}.")
    return notes


def run_forecast_backtest(
    site_file: Path,
    data: Path,
    start: str,
    end: str,
    out: Path,
    weather: WeatherName,
    *,
    as_json: bool,
) -> None:
    site = load_site(site_file).site
    first, last = map(timestamp, parse_window(start, end, site.timezone))
    choice = ForecastChoice(weather=weather)
    history = _checked_history(site, data, (first, last), observed=choice.sees_weather)
    with progress_bar("Forecasting") as on_progress:
        backtest = backtest_forecasts(
            learned_loads(site),
            history,
            first,
            last,
            observed_weather=choice.sees_weather,
            noisy_weather=choice.noisy_weather,
            on_progress=on_progress,
        )
    notes = _notes(backtest, (first - history.index[0]).days, choice)
    summary = {"site": site.name, "start": start, "end": end, "weather": weather}
    figures = {**summary, **backtest.figures(), "notes": notes}
    title = f"{backtest.issued:,} forecasts of a week, from {start} until {end}"
    page = forecast_report(backtest, site, title, notes)
    save_results(out, figures, page, {"by_lead.csv": csv_text(backtest.by_lead().round(3))})
    tables = {title: error_table(backtest), "": coverage_table(backtest)}
    print_results(figures, tables, out / "by_lead.csv", as_json=as_json)
