"""Gives the controller only the readings up to now, so that it cannot see the future."""

import numpy as np
import pandas as pd

from controller.calendar import Array, Mask, Timeline
from controller.explain.words import time_of_day
from controller.plant.live import LiveReadings
from controller.plant.points import LEVELS
from controller.site import Site
from controller.state import Observations
from forecasting.noisy_weather import NoisyWeather
from forecasting.weather_record import RECORD_HOURS, forecasts_to_record
from sim.plant import SimulatedPlant
from sim.scenario import Scenario

_PUBLISHED_MINUTE = 12 * 60


def published_points(*, sees_weather: bool) -> tuple[str, ...]:
    """The points that may be known in advance. `as_published` says how far."""
    weather = ("outdoor", "wet_bulb", "irradiance") if sees_weather else ()
    return ("price", "day_ahead", "carbon", *weather)


def _is_published(horizon: Timeline, minute: int) -> Mask:
    """The known intervals, if each day's are published at this minute of the day before."""
    return np.asarray(horizon.day <= horizon.day[0] + (horizon.minute_of_day[0] >= minute))


def as_published(site: Site, now: int, ahead: pd.DataFrame) -> pd.DataFrame:
    """The horizon's true values, without the prices that are not yet known."""
    tariff = site.tariff
    if tariff.is_real_time:
        ahead = ahead.drop(columns="price", errors="ignore")
    point = "day_ahead" if tariff.is_real_time else "price"
    if tariff.published_minute is None or point not in ahead:
        return ahead
    is_known = _is_published(site.horizon(now), tariff.published_minute)
    return ahead.assign(**{point: np.where(is_known, ahead[point], np.nan)})


def prices_caveat(site: Site) -> str:
    tariff = site.tariff
    if not tariff.uses_market:
        return ""
    prices = "Day-ahead prices" if tariff.is_real_time else "Prices"
    if tariff.published_minute is None:
        return (
            f"{prices} were known to the controller for its whole horizon. If they come from a "
            "market, that flatters the saving: set prices_published in [tariff]."
        )
    billed = " The bill uses real-time prices, known only afterwards." * tariff.is_real_time
    published = time_of_day(tariff.published_minute)
    return f"{prices} were known from {published} on the day before, and forecast beyond.{billed}"


def system_forecast(scenario: Scenario, now: int) -> Array:
    """The system's load forecast. The operator publishes each day's at noon on the day before."""
    horizon = scenario.site.horizon(now)
    values = scenario.history["system_forecast"].reindex(horizon.index).to_numpy(float)
    return np.where(_is_published(horizon, _PUBLISHED_MINUTE), values, np.nan)


class BacktestHistorian:
    def __init__(
        self,
        plant: SimulatedPlant,
        *,
        sees_weather: bool,
        noisy_weather: NoisyWeather | None = None,
    ) -> None:
        self.plant, self._noisy_weather = plant, noisy_weather
        scenario, site = plant.scenario, plant.scenario.site
        # Tank levels in the history belong to the real plant, and not to the simulated one.
        levels = [*LEVELS, *site.plant.initial_levels]
        history = scenario.history.drop(columns=levels, errors="ignore")
        self._horizon = site.horizon(scenario.start).count
        step = pd.Timedelta(seconds=scenario.timeline.step_seconds)
        count = len(history) + self._horizon
        self._index = pd.date_range(history.index[0], periods=count, freq=step)
        start, end = site.meter_interval(scenario.start)
        self._readings_per_peak = max((end - start) // scenario.readings.step_seconds, 1)
        own = ["grid", *site.plant.initial_levels]
        if self._readings_per_peak < scenario.readings_per_step:
            own.append("grid_peak")
        if sees_weather and "outdoor" in history:
            own += RECORD_HOURS
        self._columns = history.columns.union(own, sort=False)
        table = history.reindex(self._index, columns=self._columns)
        self._values = table.to_numpy(float, copy=True)
        known = published_points(sees_weather=sees_weather)
        self._published_columns = self._columns.intersection(list(known))
        self._published = self._values[:, self._columns.get_indexer(self._published_columns)]

    def _enter_last_step(self, row: int) -> None:
        sensors = self.plant.sensors
        found = dict(sensors.levels_kwh)
        if flows := sensors.flows_kw[-self.plant.scenario.readings_per_step :]:
            found |= {meter: sum(kw[meter] for kw in flows) / len(flows) for meter in flows[0]}
            grid = np.reshape([kw["grid"] for kw in flows], (-1, self._readings_per_peak))
            found["grid_peak"] = grid.mean(axis=1).max()
        for point in found.keys() & set(self._columns):
            self._values[row, self._columns.get_loc(point)] = found[point]

    def _ahead(self, row: int) -> pd.DataFrame:
        rows = slice(row, row + self._horizon)
        ahead = _frame(self._published[rows], self._index[rows], self._published_columns)
        ahead = as_published(self.plant.scenario.site, self.plant.step_start, ahead)
        ahead = self._noisy_weather.add_errors(ahead) if self._noisy_weather else ahead
        if "system_forecast" in self._columns:
            return ahead.assign(system=system_forecast(self.plant.scenario, self.plant.step_start))
        return ahead

    def observations(self) -> Observations:
        """Must be called at the start of every step, and may also be called within it."""
        plant, scenario = self.plant, self.plant.scenario
        row = scenario.first_row + plant.steps_done
        if row and plant.now == plant.step_start:
            self._enter_last_step(row - 1)
        ahead = self._ahead(row)
        for point, value in forecasts_to_record(ahead).items() if row else ():
            self._values[row - 1, self._columns.get_loc(point)] = value
        return Observations(
            now=plant.step_start,
            past=_frame(self._values[:row], self._index[:row], self._columns),
            ahead=ahead,
            levels_kwh=plant.sensors.levels_kwh,
            events=plant.announced_events(),
            overrides=scenario.overrides,
            peak_corrections=scenario.fresh_peaks,
            seconds_in=float(plant.now - plant.step_start),
            machines=dict(plant.sensors.machines),
            is_auto=True,
            is_watched=scenario.readings_per_step > 1 and plant.steps_done > 0,
        )

    def live(self) -> LiveReadings:
        plant, sensors = self.plant, self.plant.sensors
        latest, seconds = sensors.flows_kw[-1], plant.scenario.readings.step_seconds

        def grid_since(start: int) -> float:
            count = -((start - plant.now) // seconds)
            flows = sensors.flows_kw[len(sensors.flows_kw) - count :]
            return sum(kw["grid"] for kw in flows) / count if count else np.nan

        return LiveReadings(
            time=plant.now,
            levels_kwh=sensors.levels_kwh,
            loads_kw={network: latest[network] for network in plant.scenario.site.plant.networks},
            grid_kw=latest["grid"],
            grid_time=plant.now - seconds / 2,
            meter_mean_kw=grid_since(plant.scenario.site.meter_interval(plant.now)[0]),
            step_mean_kw=grid_since(plant.step_start),
            machines=dict(sensors.machines),
        )


def _frame(values: np.ndarray, index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(values, index, columns, copy=False)
