"""Accuracy and speed of the learned forecasts on measured loads, solar output and prices.

`python -m benchmarks.forecasts [--data DIR] [CASE...]`
"""

import argparse
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from adapters.files.history import read_history
from cefctl.reports.terminal import print_table
from controller.units import KW_PER_TON, KWH_PER_MMBTU
from forecasting.learned import LearnedLoads
from forecasting.prices import expected_price
from forecasting.types import Band
from sim.backtest.forecast_choice import ForecastChoice, WeatherName
from sim.backtest.forecast_errors import backtest_forecasts

PACIFIC, ARIZONA, CHICAGO = "America/Los_Angeles", "America/Phoenix", "America/Chicago"
FIGURES = {
    "learned_cv_rmse_percent": ("CV(RMSE), %", ".2f"),
    "yesterday_cv_rmse_percent": ("Yesterday", ".1f"),
    "last_week_cv_rmse_percent": ("Last week", ".1f"),
    "coverage_percent": ("Coverage, %", ".1f"),
    "rmse_in_sigmas": ("Error in sigmas", ".2f"),
    "summed_rmse_in_sigmas": ("Summed", ".2f"),
}


def _stanford(folder: Path) -> pd.DataFrame:
    return read_history(folder / "stanford" / "history.csv", PACIFIC, 60)


def _arizona(folder: Path) -> pd.DataFrame:
    """Readings that are not positive, or are four times the week's median, count as gaps."""
    rows = pd.read_csv(folder / "exports" / "asu-tempe-2022.csv").drop_duplicates("tstamp2")
    loads = rows[["CHWTON", "HTmmBTU", "KW"]] * [KW_PER_TON, KWH_PER_MMBTU, 1.0]
    loads.columns = pd.Index(["cooling", "heating", "electric"])
    loads.index = pd.DatetimeIndex(rows["tstamp2"]).tz_localize(ARIZONA).tz_convert("UTC")
    loads = loads.sort_index().asfreq("h")
    return loads.where((loads > 0) & (loads < 4 * loads.rolling(168, min_periods=1).median()))


def _arizona_weather(folder: Path) -> pd.DataFrame:
    return read_history(folder / "arizona" / "history.csv", ARIZONA, 60)


def _plant(name: str, folder: Path) -> pd.DataFrame:
    return read_history(folder.parent / "plants" / name / "history.csv", "UTC", 60)


def _warehouse(folder: Path) -> pd.DataFrame:
    return _plant("solar-battery", folder)[["solar"]]


def _illinois(folder: Path) -> pd.DataFrame:
    return _plant("cogeneration", folder)[["steam"]]


@dataclass(frozen=True)
class Problem:
    history: Callable[[Path], pd.DataFrame]
    zone: str
    start: str
    end: str
    weather: WeatherName = "none"


CASES = {
    "stanford": Problem(_stanford, PACIFIC, "2016-05-01", "2016-11-01"),
    "stanford-weather": Problem(_stanford, PACIFIC, "2016-05-01", "2016-11-01", "observed"),
    "stanford-forecast": Problem(_stanford, PACIFIC, "2016-05-01", "2016-11-01", "forecast"),
    "stanford-2015": Problem(_stanford, PACIFIC, "2015-08-01", "2015-11-01"),
    "arizona": Problem(_arizona, ARIZONA, "2022-05-01", "2022-09-01"),
    "arizona-weather": Problem(_arizona_weather, ARIZONA, "2022-05-01", "2022-09-01", "observed"),
    "steam": Problem(_illinois, CHICAGO, "2019-04-01", "2019-06-24"),
    "solar": Problem(_warehouse, PACIFIC, "2018-01-22", "2018-06-24"),
}
PRICE_CASE = "real-time-prices"


class _Timed(LearnedLoads):
    def __init__(self, timezone: str) -> None:
        super().__init__(timezone)
        self.seconds: list[float] = []
        self.days: dict[pd.Timestamp, tuple[float, float]] = {}
        """By time of issue: the next 24 hours' cooling, and its sigma."""

    def predict(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Mapping[str, Band]:
        began = time.process_time()
        bands = super().predict(past, ahead)
        self.seconds.append(time.process_time() - began)
        cooling = bands["cooling"]
        self.days[ahead.index[0]] = cooling.mean[:24].sum(), cooling.cumulative_sigma[23]
        return bands


def _print_tails(model: _Timed, cooling: pd.Series) -> None:
    """Levels are those of Student's t with 6 degrees of freedom, times the sigma."""
    days = pd.DataFrame.from_dict(model.days, orient="index", columns=["forecast", "sigma"])
    days = days.assign(actual=cooling.rolling(24).sum().shift(-23)).dropna()
    rows = []
    for name, chosen in {
        "All days": days,
        "Highest tenth, as forecast": days.nlargest(len(days) // 10, "forecast"),
        "Highest tenth, in hindsight": days.nlargest(len(days) // 10, "actual"),
    }.items():
        sigmas = (chosen["actual"] - chosen["forecast"]) / chosen["sigma"]
        passed = [(sigmas > stdtrit(6, level)).mean() for level in (0.9, 0.975, 0.99)]
        bias = chosen["forecast"].sum() / chosen["actual"].sum() - 1
        rows.append([name, *(f"{100 * share:.1f}" for share in (bias, *passed))])
    print_table("A day's cooling, %", ["", "Bias", "Over 90%", "Over 97.5%", "Over 99%"], rows)


def _run(name: str, case: Problem, folder: Path) -> None:
    model = _Timed(case.zone)
    start, end = (pd.Timestamp(day, tz=case.zone) for day in (case.start, case.end))
    history, choice = case.history(folder), ForecastChoice(weather=case.weather)
    backtest = backtest_forecasts(
        model,
        history,
        start,
        end,
        observed_weather=choice.sees_weather,
        noisy_weather=choice.noisy_weather,
    )
    rows = [
        [load]
        + [
            " / ".join(f"{span[key]:{style}}" for span in spans.values())
            for key, (_, style) in FIGURES.items()
        ]
        for load, spans in backtest.figures()["loads"].items()
    ]
    header = ["1 / 24 / 168 hours", *(label for label, _ in FIGURES.values())]
    print_table(f"{name}, {case.start} until {case.end}", header, rows)
    if "cooling" in history:
        _print_tails(model, history["cooling"])
    seconds = np.array(model.seconds)
    median = np.median(seconds)
    refits = seconds[seconds > 20 * median]
    print(
        f"CPU: {1000 * median:.1f} ms a forecast; {len(refits)} refits took {refits.sum():.0f} s, "
        f"the longest {seconds.max():.1f} s.\n"
    )


def _run_prices(folder: Path) -> None:
    """The next hours' real-time price, from every hour after the first two weeks."""
    prices = 1000 * _plant("cogeneration", folder)[["price", "day_ahead"]]
    rows = np.arange(14 * 24, len(prices) - 6)
    aheads = (prices[["day_ahead"]].iloc[row : row + 6] for row in rows)
    learned = [expected_price(prices.iloc[:r], a) for r, a in zip(rows, aheads, strict=True)]
    actual, day_ahead = prices.to_numpy().T[:, rows[:, None] + np.arange(6)]
    # A generator runs when the forecast is above its cost, and its costs span the usual prices.
    costs = np.quantile(prices["day_ahead"], np.linspace(0.1, 0.9, 9))[:, None, None]
    table = []
    for name, forecast in (("Day-ahead price", day_ahead), ("Learned", np.array(learned))):
        missed = np.maximum(actual - costs, 0.0) - (actual - costs) * (forecast > costs)
        errors = actual - forecast
        figures = np.sqrt((errors**2).mean(0)), np.abs(errors).mean(0), missed.mean((0, 1))
        table.append([name, *(" / ".join(f"{x:.2f}" for x in f[[0, 1, 5]]) for f in figures)])
    header = ["Hour 1 / 2 / 6", "RMS error", "Mean absolute error", "Margin missed"]
    print_table(f"{PRICE_CASE}, USD/MWh", header, table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*CASES, PRICE_CASE]
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(names))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(names):
        parser.error(f"no case {', '.join(sorted(unknown))}; choose from {', '.join(names)}")
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder; give the measured data with --data")
    for name in arguments.cases or names:
        if name == PRICE_CASE:
            _run_prices(arguments.data)
        else:
            _run(name, CASES[name], arguments.data)


if __name__ == "__main__":
    main()
