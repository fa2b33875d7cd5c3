"""Each tank's level: its readings if they are valid, else an estimate from the balance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from adapters.store import readings
from cefctl.daemon.intake.flows import Flows
from cefctl.daemon.intake.interval_means import affected_spans
from cefctl.daemon.intake.sensor_checks import Sensor, stuck_rows
from cefctl.daemon.intake.tank_balance import Balance, carried_forward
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


def _unmoved_since(flows: Flows, tank: Storage) -> tuple[int, float]:
    """Since when the reading has been the same, and that reading."""
    past, timeline = flows.past, flows.past.timeline
    recent = past.series[tank.name].values[past.row_of(timeline.end - _FROZEN_LOOKBACK) :]
    steps = max(tank_levels.unmoved_count(tank, recent) - 1, 0)
    return timeline.end - steps * timeline.step_seconds, float(recent[-1])


def _must_have_moved(balance: Balance, tank: Storage, level: float) -> bool:
    """The commands and the meters must agree, since the plant may not be following us."""
    charge, metered = balance.charge_kw(), balance.metered_charge_kw()
    if not tank.is_battery:
        highest = balance.levels(level, np.fmax(charge, metered))[-1]
        return tank_levels.would_show(tank, level - highest)
    # An estimate that errs low for want of readings is no evidence.
    charge = np.where(np.isfinite(charge), charge, balance.commanded_charge_kw())
    fall = level - balance.levels(level, np.fmax(charge, metered)).min()
    rise = balance.levels(level, np.fmin(charge, metered)).max() - level
    return tank_levels.would_show(tank, max(fall, rise))


def _level_if_frozen(flows: Flows, tank: Storage, last_reading: float) -> float | None:
    """The estimated level, if it must have moved while its reading stayed constant."""
    past, (since, level) = flows.past, _unmoved_since(flows, tank)
    until, rows = min(last_reading, past.timeline.end), slice(past.row_of(since), None)
    lasted = past.timeline.end - since
    if tank.is_battery:  # it can run empty within an hour or two
        is_checked = until > since
    else:
        has_load = bool(past.series[tank.network].trusted[rows].any())
        is_checked = until > since and lasted >= _FROZEN_SECONDS and has_load
    if not is_checked:
        return None
    balance = Balance(replace(flows, present=until), tank, since)  # no reading could show the rest
    is_frozen = _must_have_moved(balance, tank, level)
    if tank.is_commanded and lasted >= DAY:  # it may stand idle at any level, if it is asked to
        asked = balance.levels(level, balance.commanded_charge_kw())
        is_frozen |= tank_levels.would_show(tank, float(np.ptp(asked)))
    if not is_frozen:
        return None
    past.series[tank.name].trusted[rows] = False
    estimate = carried_forward(flows, tank, since, level)
    # Commanded storage may itself have failed, so charge that it does not show is not counted on.
    return min(estimate, level) if tank.is_commanded else estimate


def tank_level(flows: Flows, tank: Storage, last: Levels | None) -> tuple[float, Sensor]:
    """Returns the current level, and marks a stuck sensor's past levels as suspect."""
    past, point = flows.past, tank.name

    def from_last_step() -> float:
        if last is None or point not in last.kwh or not 0 <= flows.present - last.time <= DAY:
            return tank.min_kwh
        return carried_forward(flows, tank, last.time, last.kwh[point])

    level, sensor = latest_level(flows, tank)
    if level is None or sensor.condition != "ok":
        return from_last_step() if level is None else level, sensor
    if (fallen := _level_if_frozen(flows, tank, sensor.last_reading or 0)) is not None:
        return fallen, Sensor("stuck", sensor.last_reading)
    if not tank.is_commanded and (stuck := stuck_rows(flows, point, since=0)).any():
        past.series[point].trusted[stuck] = False
        return min(level, from_last_step()), Sensor("stuck", sensor.last_reading)
    return level, sensor
