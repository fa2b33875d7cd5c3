"""From the store to all that a step may know: the same observations as a backtest's."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from adapters.influx.records import InfluxRecords
from adapters.mqtt.telemetry.resample import flow_means
from adapters.mqtt.telemetry.sources import FORECAST_POINTS, forecast_series
from adapters.mqtt.telemetry.trust import Trust
from adapters.site import SiteConfig
from adapters.site.telemetry import METERED
from adapters.store import Database, Store, changes, intervals, readings, state
from adapters.store.changes import Standing
from cefctl.daemon.intake.history_file import seed, seeded
from cefctl.daemon.intake.interval_means import IntervalMeans, Tally, wild_values
from cefctl.daemon.intake.past_intervals import Past
from cefctl.daemon.intake.sensor_checks import Sensor, flow_sensor, set_aside_stuck
from cefctl.daemon.intake.tank_readings import Levels, tank_level
from cefctl.daemon.settings import Settings, foreign_loads
from controller.calendar import HOUR, Array, Timeline, interval_start
from controller.plant.equipment import TANK_POINTS
from controller.state import Observations


@dataclass(frozen=True)
class Sight:
    seen: Observations
    revision: int
    """The store's intervals up to this revision are the past that was seen."""
    past: Past
    sensors: Mapping[str, Sensor]
    set_aside: Tally
    standing: Standing
    """What operators had in force."""


class Observer:
    def __init__(self, store: Store, settings: Settings, history: pd.DataFrame) -> None:
        self._store = store
        self._unseeded = history
        self._weather = history.get("outdoor") if settings.is_simulation else None
        self._past: Past | None = None

    def observe(self, config: SiteConfig, present: float, last: Levels | None) -> Sight:
        sight = self._store.run(partial(self._look, config=config, present=present, last=last))
        self._past, self._unseeded = sight.past, pd.DataFrame()
        return sight

    def _look(self, db: Database, config: SiteConfig, present: float, last: Levels | None) -> Sight:
        site, trust = config.site, Trust(config.site, config.telemetry)
        now = interval_start(present, site.control.step_minutes, site.timezone)
        revision = state.take_numbers(db, "revision")
        if len(self._unseeded):
            seed(db, trust, self._unseeded, now, revision)
        before = self._past.moved_to(db, site, now) if self._past else Past.load(db, site, now)
        past = before.copy()

        means = IntervalMeans(db, trust, past, present)
        means.update()
        tally, sensors, levels = means.wild, {}, {}
        for point in sorted({*METERED, "outdoor"} - foreign_loads(site)):
            if point in METERED:  # the forecast itself sees through a frozen thermometer
                tally[point, "stuck"] += set_aside_stuck(site, past, point, seeded(db).until)
            sensors[point] = flow_sensor(
                db, past, point, config.telemetry.of(point).period, present
            )
        for side in site.plant.tanks:
            levels[side], sensor = tank_level(db, trust, past, side, present, last)
            sensors[TANK_POINTS[side]] = sensor
            if sensor.condition in ("stuck", "wild"):
                tally[TANK_POINTS[side], sensor.condition] += 1

        for point, series in past.series.items():
            changed = series.differs_from(before.series[point])
            intervals.append(db, point, past.timeline, series, changed, revision)
            InfluxRecords(config).measurements(db, point, past.timeline, series, changed)
        standing = changes.standing(db)
        seen = Observations(
            now=now,
            past=past.frame(site),
            ahead=self._ahead(db, trust, past, present),
            levels_kwh=levels,
            events=state.events(db) if site.cbp else (),
            overrides=standing.overrides_after(now),
            peak_corrections=config.peak_corrections(standing.peaks.values()),
            seconds_in=present - now,
        )
        return Sight(seen, revision, past, sensors, +tally, standing)

    def _ahead(self, db: Database, trust: Trust, past: Past, present: float) -> pd.DataFrame:
        horizon = trust.site.horizon(past.timeline.end)
        points = [point for point in FORECAST_POINTS if point not in foreign_loads(trust.site)]
        columns = {point: _published(db, trust, past, point, horizon) for point in points}
        if (current := readings.latest(db, "price", present)) and current[0] >= horizon.start:
            columns["price"][0] = current[1]
        if self._weather is not None and np.isnan(columns["outdoor"]).all():
            columns["outdoor"] = self._weather.reindex(horizon.index).to_numpy()
        known = {point: values for point, values in columns.items() if np.isfinite(values).any()}
        return pd.DataFrame(known, horizon.index)


def _published(db: Database, trust: Trust, past: Past, point: str, horizon: Timeline) -> Array:
    found = readings.between(db, forecast_series(point), horizon.start - HOUR, horizon.end)
    good = found.where(~wild_values(trust, past, point, found.times, found.values)).corrected()
    return flow_means(good.times, good.values, horizon, HOUR)
