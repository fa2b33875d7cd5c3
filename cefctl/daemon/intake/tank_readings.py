"""Each tank's level: its readings if they are valid, else an estimate from the balance."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from adapters.store import readings
from cefctl.daemon.intake.flows import Flows
from cefctl.daemon.intake.interval_means import affected_spans
from cefctl.daemon.intake.sensor_checks import Sensor, stuck_rows
from cefctl.daemon.intake.tank_balance import carried_forward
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


def record_levels(flows: Flows, tank: Storage, after: float) -> None:
    """Writes into `flows.past` the measured level at each interval's end that follows `after`."""
    db, past, point = flows.db, flows.past, tank.name
    now, step, gap = past.timeline.end, past.timeline.step_seconds, _longest_gap(flows, point)
    quarters = readings.take_unsettled(db, point, now)
    readings.mark_unsettled(db, point, now)  # the next reading will correct this level
    for first, last in affected_spans(db, point, [*quarters, now], gap):
        # The level at a new reading's own time must be redone, but not that at an earlier one's.
        first -= first in (*quarters, now)
        rows = np.arange(past.row_of(max(first, after)), past.row_of(last))
        edges = past.timeline.start + step * (rows + 1.0)
        found = readings.around(db, point, first - 1e-3, last, flows.present).corrected()
        levels, is_measured = tank_levels.levels_at(tank, edges, found.times, found.values, gap)
        known = np.isfinite(levels)
        past.series[point].values[rows[known]] = levels[known]
        past.series[point].trusted[rows] = is_measured


def latest_level(flows: Flows, tank: Storage) -> tuple[float | None, Sensor]:
    """The latest plausible reading, carried forward. None if there was none in the last day."""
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
    return carried_forward(flows, tank, *reading), sensor


def _level_if_frozen(flows: Flows, tank: Storage) -> float | None:
    """The estimated level, if the tank must have fallen while its reading stayed constant."""
    past = flows.past
    now, series = past.timeline.end, past.series[tank.name]
    recent = series.values[past.row_of(now - _FROZEN_LOOKBACK) :]
    since = now - (tank_levels.unmoved_count(tank, recent) - 1) * past.timeline.step_seconds
    has_load = past.series[tank.network].trusted[past.row_of(since) :].any()
    if now - since < _FROZEN_SECONDS or not has_load:
        return None
    level = float(recent[-1])
    highest = carried_forward(flows, tank, since, level, at_most=True)
    if not tank_levels.must_have_fallen(tank, level, highest):
        return None
    series.trusted[past.row_of(since) :] = False
    return carried_forward(flows, tank, since, level)


def tank_level(flows: Flows, tank: Storage, last: Levels | None) -> tuple[float, Sensor]:
    """Returns the current level, and marks a stuck sensor's past levels as suspect."""
    site, past, point = flows.validator.site, flows.past, tank.name

    def from_last_step() -> float:
        if last is None or point not in last.kwh or not 0 <= flows.present - last.time <= DAY:
            return tank.min_kwh
        return carried_forward(flows, tank, last.time, last.kwh[point])

    level, sensor = latest_level(flows, tank)
    if level is None or sensor.condition != "ok":
        return from_last_step() if level is None else level, sensor
    if (fallen := _level_if_frozen(flows, tank)) is not None:
        return fallen, Sensor("stuck", sensor.last_reading)
    if (stuck := stuck_rows(site, past, point, since=0)).any():
        past.series[point].trusted[stuck] = False
        return min(level, from_last_step()), Sensor("stuck", sensor.last_reading)
    return level, sensor
