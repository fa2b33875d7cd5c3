"""Builds a step's observations from the store, in the same form as a backtest's."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from adapters.influx.records import InfluxRecords
from adapters.mqtt.telemetry.machines import MACHINES
from adapters.mqtt.telemetry.samples import forecast_series
from adapters.mqtt.telemetry.validator import Validator
from adapters.site import SiteConfig
from adapters.store import Database, Store, changes, intervals, readings, state
from adapters.store.changes import OperatorSettings
from cefctl.daemon.intake.flows import Flows
from cefctl.daemon.intake.history_file import seed, seeded
from cefctl.daemon.intake.interval_means import FaultCounts, IntervalMeans, edges_of
from cefctl.daemon.intake.live_readings import live_readings
from cefctl.daemon.intake.machine_reports import machine_reports
from cefctl.daemon.intake.past_intervals import Past
from cefctl.daemon.intake.sensor_checks import Sensor, day_ahead_sensor, flow_sensor, reject_stuck
from cefctl.daemon.intake.tank_readings import Levels, record_levels, tank_level
from cefctl.daemon.intake.weather_age import with_weather_age
from cefctl.daemon.settings import Settings
from controller.calendar import Array, Timeline, interval_start
from controller.plant.live import LiveReadings
from controller.plant.points import METERED, POSTED, PUBLISHED, WEATHER
from controller.state import Observations
from forecasting.weather_record import RECORD_HOURS, forecasts_to_record


@dataclass(frozen=True)
class Observed:
    seen: Observations
    revision: int
    """The store revision at which `past` was read."""
    past: Past
    sensors: Mapping[str, Sensor]
    set_aside: FaultCounts
    standing: OperatorSettings
    """The operator settings that were in force."""


class Observer:
    def __init__(self, store: Store, settings: Settings, history: pd.DataFrame) -> None:
        self._store = store
        self._unseeded = history
        known = [point for point in WEATHER if point in history and settings.is_simulation]
        self._weather = {point: history[point] for point in known}
        self._past: Past | None = None
        self._stuck: Collection[str] = ()

    def observe(self, config: SiteConfig, present: float, last: Levels | None) -> Observed:
        observed = self._store.run(partial(self._read, config=config, present=present, last=last))
        self._past, self._unseeded = observed.past, pd.DataFrame()
        self._stuck = _stuck(observed.sensors)
        return replace(observed, past=observed.past.with_electric())

    def live(self, config: SiteConfig, present: float) -> LiveReadings:
        """Only reads. A sensor that was stuck at the last step is still treated as stuck."""
        site, validator = config.site, Validator(config.site, config.telemetry)

        def read(db: Database) -> LiveReadings:
            now = interval_start(present, site.control.step_minutes, site.timezone)
            past = self._past or Past.load(db, site, now)
            return live_readings(config, Flows(db, validator, past, present, self._stuck))

        return self._store.run(read)

    def _read(
        self, db: Database, config: SiteConfig, present: float, last: Levels | None
    ) -> Observed:
        site, validator = config.site, Validator(config.site, config.telemetry)
        now = interval_start(present, site.control.step_minutes, site.timezone)
        revision = state.reserve_ids(db, "revision")
        if len(self._unseeded):
            seed(db, validator, self._unseeded, now, revision)
        before = self._past.moved_to(db, site, now) if self._past else Past.load(db, site, now)
        past = before.copy()

        flows = Flows(db, validator, past, present)
        sensors, tally = _update_flows(flows)
        levels = self._levels(replace(flows, stuck=_stuck(sensors)), last, sensors, tally)
        machines, sensors[MACHINES] = machine_reports(db, config, present)
        ahead = with_weather_age(db, config, self._ahead(flows), present)
        if site.tariff.is_real_time:
            sensors["day_ahead"] = day_ahead_sensor(flows, ahead)
        for point, value in forecasts_to_record(ahead).items():
            past.series[point].values[-1], past.series[point].trusted[-1] = value, True
        _keep_system_forecast(flows)

        for point, series in past.series.items():
            changed = series.differs_from(before.series[point])
            intervals.append(db, point, past.timeline, series, changed, revision)
            if point not in (*RECORD_HOURS, "system_forecast"):
                InfluxRecords(config).measurements(db, point, past.timeline, series, changed)
        standing = changes.standing(db)
        seen = Observations(
            now=now,
            past=past.frame(site),
            ahead=ahead,
            levels_kwh=levels,
            events=state.events(db) if site.programs else (),
            overrides=standing.overrides_after(now),
            peak_corrections=config.peak_corrections(standing.peaks.values()),
            seconds_in=present - now,
            machines=machines,
            is_auto=standing.mode == "auto",
        )
        return Observed(seen, revision, past, sensors, +tally, standing)

    def _levels(
        self, flows: Flows, last: Levels | None, sensors: dict[str, Sensor], tally: FaultCounts
    ) -> dict[str, float]:
        levels = {}
        for tank in flows.validator.site.plant.storage:
            # Levels from the time when a sensor was stuck stay suspect after it recovers.
            after = self._past.timeline.end if self._past and tank.name in self._stuck else 0
            record_levels(flows, tank, after)
            levels[tank.name], sensors[tank.name] = tank_level(flows, tank, last)
            if (condition := sensors[tank.name].condition) in ("stuck", "wild"):
                tally[tank.name, condition] += 1
        return levels

    def _ahead(self, flows: Flows) -> pd.DataFrame:
        site = flows.validator.site
        horizon = site.horizon(flows.past.timeline.end)
        points = [point for point in PUBLISHED if point not in site.unused_points]
        columns = {point: _published(flows, point, horizon) for point in points}
        for point, weather in self._weather.items():
            if np.isnan(columns[point]).all():
                columns[point] = weather.reindex(horizon.index).to_numpy()
        known = {point: values for point, values in columns.items() if np.isfinite(values).any()}
        return pd.DataFrame(known, horizon.index)


def _stuck(sensors: Mapping[str, Sensor]) -> set[str]:
    return {point for point, sensor in sensors.items() if sensor.condition == "stuck"}


def _update_flows(flows: Flows) -> tuple[dict[str, Sensor], FaultCounts]:
    db, past, site, since = flows.db, flows.past, flows.validator.site, seeded(flows.db).until
    means = IntervalMeans(flows, since)
    means.update()
    tally, points = means.wild, sorted({*METERED, *WEATHER} - site.unused_points)
    for point in points:
        if point in METERED:  # the forecaster detects a frozen thermometer by itself
            tally[point, "stuck"] += reject_stuck(flows, point, since)
    periods = {point: flows.validator.telemetry.of(point).period for point in points}
    sensors = {p: flow_sensor(db, past, p, period, flows.present) for p, period in periods.items()}
    for point in sensors.keys() & {*site.needed_points, *site.plant.weather_points}:
        sensors[point] = replace(sensors[point], is_needed=True)
    return sensors, tally


def _keep_system_forecast(flows: Flows) -> None:
    """Stores the system forecast for past intervals, so that its errors can be learned."""
    past, kept = flows.past, flows.past.series["system_forecast"]
    if quarters := readings.take_unsettled(flows.db, forecast_series("system"), past.timeline.end):
        first = past.row_of(min(quarters))
        values = _published(flows, "system", past.rows(first, past.timeline.count))
        known = first + np.flatnonzero(np.isfinite(values))
        kept.values[known], kept.trusted[known] = values[known - first], True


def _published(flows: Flows, point: str, horizon: Timeline) -> Array:
    held = flows.read(point, forecast_series(point), horizon.start, horizon.end)[0]
    values = held.means(edges_of(horizon))
    # A real-time price is known only afterwards, so a reading of it says nothing of this interval.
    if point in POSTED and not (point == "price" and flows.validator.site.tariff.is_real_time):
        # Telemetry from this interval overrides the published value; older telemetry fills a gap.
        current = flows.recent(point, flows.present)
        if current.time >= horizon.start or np.isnan(values[0]):
            values[0] = current.value
    return values
