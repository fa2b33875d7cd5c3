"""Each tank's level: its readings if they are valid, else an estimate from the balance."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from adapters.store import readings
from cefctl.daemon.intake.flows import Flows
from cefctl.daemon.intake.interval_means import touched
from cefctl.daemon.intake.sensor_checks import Sensor, stuck_rows
from cefctl.daemon.intake.tank_balance import carried
from controller.calendar import DAY, HOUR
from controller.plant import tank_levels
from controller.plant.storage import Storage

_FROZEN_SECONDS, _FROZEN_LOOKBACK = 5 * HOUR, 3 * DAY


@dataclass(frozen=True)
class Levels:
    time: float
    kwh: Mapping[str, float]


def _longest_gap(flows: Flows, point: str) -> float:
    telemetry = flows.validator.telemetry
    return max(telemetry.of(point).period, flows.past.timeline.step_seconds) + telemetry.lateness


def enter_levels(flows: Flows, tank: Storage, after: float) -> None:
    """Puts the measured level at each interval's end, later than `after`, in the past."""
    db, past, point = flows.db, flows.past, tank.name
    now, step, gap = past.timeline.end, past.timeline.step_seconds, _longest_gap(flows, point)
    quarters = readings.take_unsettled(db, point, now)
    readings.mark_unsettled(db, point, now)  # the next reading puts this level right
    for first, last in touched(db, point, [*quarters, now], gap):
        # An earlier reading's own time is settled, but a new reading's is not.
        first -= first in (*quarters, now)
        rows = np.arange(past.row_of(max(first, after)), past.row_of(last))
        edges = past.timeline.start + step * (rows + 1.0)
        found = readings.around(db, point, first - 1e-3, last, flows.present).corrected()
        levels, is_measured = tank_levels.levels_at(tank, edges, found.times, found.values, gap)
        known = np.isfinite(levels)
        past.series[point].values[rows[known]] = levels[known]
        past.series[point].trusted[rows] = is_measured


def latest_level(flows: Flows, tank: Storage) -> tuple[float | None, Sensor]:
    """The latest reading that can be true, carried forward. None if there is none in a day."""
    point = tank.name
    reading = readings.latest(flows.db, point, flows.present)
    if reading is None:
        return None, Sensor("silent", None)
    (time, level), gap = reading, _longest_gap(flows, point)
    sensor = Sensor("silent" if flows.present - time > gap else "ok", time)
    if flows.present - time > max(DAY, gap):
        return None, sensor
    before = readings.latest(flows.db, point, time - 1e-3)
    # A jump is accepted once the next reading repeats it.
    if before and tank_levels.rose_too_fast(tank, level - before[1], time - before[0]):
        reading, sensor = before, Sensor("wild", time) if sensor.condition == "ok" else sensor
    return carried(flows, tank, *reading), sensor


def _unseen_fall(flows: Flows, tank: Storage) -> float | None:
    """The level that the tank must have fallen to, if its reading stood still meanwhile."""
    past = flows.past
    now, series = past.timeline.end, past.series[tank.name]
    recent = series.values[past.row_of(now - _FROZEN_LOOKBACK) :]
    since = now - (tank_levels.unmoved_count(tank, recent) - 1) * past.timeline.step_seconds
    if (
        now - since < _FROZEN_SECONDS
        or not past.series[tank.network].trusted[past.row_of(since) :].any()
    ):
        return None
    level = float(recent[-1])
    if not tank_levels.must_have_fallen(
        tank, level, carried(flows, tank, since, level, at_most=True)
    ):
        return None
    series.trusted[past.row_of(since) :] = False
    return carried(flows, tank, since, level)


def tank_level(flows: Flows, tank: Storage, last: Levels | None) -> tuple[float, Sensor]:
    """Also sets aside the past levels of a sensor that is stuck."""
    site, past, point = flows.validator.site, flows.past, tank.name

    def carried_on() -> float:
        if last is None or point not in last.kwh or not 0 <= flows.present - last.time <= DAY:
            return tank.min_kwh
        return carried(flows, tank, last.time, last.kwh[point])

    level, sensor = latest_level(flows, tank)
    if level is None or sensor.condition != "ok":
        return carried_on() if level is None else level, sensor
    if (fallen := _unseen_fall(flows, tank)) is not None:
        return fallen, Sensor("stuck", sensor.last_reading)
    if (stuck := stuck_rows(site, past, point, since=0)).any():
        past.series[point].trusted[stuck] = False
        return min(level, carried_on()), Sensor("stuck", sensor.last_reading)
    return level, sensor
