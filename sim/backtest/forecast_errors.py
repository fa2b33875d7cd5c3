"""A week's forecast from every hour of a window, scored against what then happened."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forecasting.errors import ForecastError
from forecasting.noisy_weather import NoisyWeather
from forecasting.series import DAY, HOUR, WEEK, column, step_seconds
from forecasting.types import BANDS, LOADS, Array, Band, LoadModel
from forecasting.weather_record import RECORD_HOURS, forecasts_to_record

SPANS_HOURS = (1, 24, 168)
PERIODS = {"yesterday": DAY, "last_week": WEEK}
METHODS = ("learned", *PERIODS)
_WEATHER = ("outdoor", "wet_bulb", "irradiance")


class _Mean:
    """A running mean for each lead, which skips unknown values."""

    def __init__(self, leads: int) -> None:
        self._total, self.count = np.zeros((2, leads))

    def add(self, values: Array) -> None:
        known = np.isfinite(values)
        self._total += np.where(known, values, 0.0)
        self.count += known

    def by_lead(self) -> Array:
        return np.asarray(self._total / np.where(self.count > 0, self.count, np.nan))

    def over(self, leads: int) -> float:
        return float(self._total[:leads].sum() / (self.count[:leads].sum() or np.nan))


class LoadScore:
    def __init__(self, values: Array, step: int) -> None:
        self._step = step
        self._leads = leads = WEEK // step
        unknown = np.full(leads, np.nan)
        self._values = np.concatenate([unknown, values, unknown])
        self._squares = {method: _Mean(leads) for method in METHODS}
        self._truth, self._inside, self._sigmas, self._summed = (_Mean(leads) for _ in range(4))

    def add(self, row: int, band: Band) -> None:
        leads = np.arange(self._leads)
        rows = self._leads + row + leads
        truth = self._values[rows]
        error = truth - band.mean
        self._truth.add(truth)
        self._squares["learned"].add(error**2)
        for method, seconds in PERIODS.items():
            period = seconds // self._step
            repeated = self._values[rows - period * (leads // period + 1)]
            self._squares[method].add((truth - repeated) ** 2)
        inside = (band.low <= truth) & (truth <= band.high)
        # Solar output at night is certain, and would flatter the coverage.
        counts = np.isfinite(truth) & ((band.high > 0) | (truth > 0))
        self._inside.add(np.where(counts, inside, np.nan))
        self._sigmas.add(_in_sigmas(error, band.sigma) ** 2)
        energy = np.cumsum(error) * self._step / HOUR
        self._summed.add(_in_sigmas(energy, band.cumulative_sigma) ** 2)

    def by_lead(self) -> pd.DataFrame:
        """A lead is the time from the issue to the end of the interval."""
        mean = self._truth.by_lead()
        mean = np.where(mean > 0, mean, np.nan)
        table = {"lead_h": np.arange(1, self._leads + 1) * self._step / HOUR}
        for method, squares in self._squares.items():
            table[f"{method}_cv_rmse_percent"] = 100 * np.sqrt(squares.by_lead()) / mean
        table["coverage_percent"] = 100 * self._inside.by_lead()
        table["learned_rmse_kw"] = np.sqrt(self._squares["learned"].by_lead())
        return pd.DataFrame(table)

    def over(self, hours: int) -> dict[str, float]:
        """Figures over all leads up to `hours`. Those in sigmas are 1 if the spread is right."""
        leads = hours * HOUR // self._step
        mean = self._truth.over(leads) or np.nan
        rmse = {method: squares.over(leads) ** 0.5 for method, squares in self._squares.items()}
        return {
            **{f"{method}_cv_rmse_percent": 100 * kw / mean for method, kw in rmse.items()},
            "learned_rmse_kw": rmse["learned"],
            "coverage_percent": 100 * self._inside.over(leads),
            "rmse_in_sigmas": self._sigmas.over(leads) ** 0.5,
            "summed_rmse_in_sigmas": float(self._summed.by_lead()[leads - 1]) ** 0.5,
        }


def _in_sigmas(error: Array, sigma: Array) -> Array:
    return error / np.where(sigma > 0, sigma, np.nan)


@dataclass(frozen=True)
class ForecastBacktest:
    scores: Mapping[str, LoadScore]
    day_ahead: Mapping[str, pd.DataFrame]
    """By load and target time: `actual`, and `mean`, `low` and `high` from 24 hours before."""
    issued: int
    skipped: int
    """Hours that gave no forecast, because the interval before them had no readings."""

    def figures(self) -> dict[str, Any]:
        loads = {
            load: {f"{hours}h": score.over(hours) for hours in SPANS_HOURS}
            for load, score in self.scores.items()
        }
        return {"forecasts": self.issued, "skipped": self.skipped, "loads": loads}

    def by_lead(self) -> pd.DataFrame:
        tables = {load: score.by_lead() for load, score in self.scores.items()}
        return pd.concat(tables, names=["load"]).reset_index("load").reset_index(drop=True)


def backtest_forecasts(
    model: LoadModel,
    history: pd.DataFrame,
    start: pd.Timestamp,
    end: pd.Timestamp,
    *,
    observed_weather: bool = False,
    noisy_weather: NoisyWeather | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> ForecastBacktest:
    """The model is handed only the rows before each issue and, if asked, the true weather,
    which `noisy_weather` turns into a forecast."""
    step = step_seconds(history)
    leads, day = WEEK // step, DAY // step - 1
    loads = {load: column(history, load) for load in BANDS if load in history}
    loads = {load: values for load, values in loads.items() if np.isfinite(values).any()}
    times = pd.date_range(history.index[0], periods=len(history) + leads, freq=f"{step}s")
    air = [name for name in _WEATHER if observed_weather and name in history]
    published = history.reindex(index=times, columns=air)
    published = published.assign(**{load: 0.0 for load in LOADS if load not in loads})
    hourly = range(int(times.searchsorted(start)), int(times.searchsorted(end)), HOUR // step)
    known = np.isfinite(list(loads.values()))
    ready = np.asarray(known.any(axis=0) & np.maximum.accumulate(known, axis=1).all(axis=0))
    rows = [row for row in hourly if 0 < row < len(history) and ready[row - 1]]
    if not rows:
        raise ForecastError("No hour of these dates follows a reading. Choose other dates.")
    scores = {load: LoadScore(values, step) for load, values in loads.items()}
    day_ahead = {load: np.full((len(times), 3), np.nan) for load in loads}
    columns = history.columns.union(list(RECORD_HOURS) if air else [], sort=False)
    seen = history.reindex(columns=columns).to_numpy(float, copy=True)
    for done, row in enumerate(rows, 1):
        ahead = published.iloc[row : row + leads]
        ahead = noisy_weather.add_errors(ahead) if noisy_weather else ahead
        for name, value in forecasts_to_record(ahead).items():
            seen[row - 1, columns.get_loc(name)] = value
        past = pd.DataFrame(seen[:row], history.index[:row], columns, copy=False)
        bands = model.predict(past, ahead)
        for load, score in scores.items():
            band = bands[load]
            score.add(row, band)
            day_ahead[load][row + day] = band.mean[day], band.low[day], band.high[day]
        on_progress(done, len(rows))
    shown = slice(rows[0] + day, rows[-1] + day + 1, HOUR // step)
    frames = {
        load: pd.DataFrame(values, times, ["mean", "low", "high"])
        .assign(actual=history[load])
        .iloc[shown]
        for load, values in day_ahead.items()
    }
    return ForecastBacktest(scores, frames, len(rows), len(hourly) - len(rows))
