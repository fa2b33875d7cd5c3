"""Each tank's level: its reading if that can be believed, else an estimate from the balance."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from adapters.mqtt.telemetry.trust import Trust
from adapters.store import Database, readings, steps
from cefctl.daemon.intake.past_intervals import Past
from cefctl.daemon.intake.sensor_checks import Sensor, set_aside_stuck
from controller.calendar import DAY, HOUR
from controller.plant import tank_levels
from controller.plant.equipment import TANK_POINTS
from controller.plant.machines import Side
from controller.site import Site

_FROZEN_SECONDS, _FROZEN_LOOKBACK = 5 * HOUR, 3 * DAY


@dataclass(frozen=True)
class Levels:
    time: int
    kwh: Mapping[Side, float]


def _balance(
    db: Database,
    site: Site,
    past: Past,
    side: Side,
    since: float,
    level: float,
    *,
    at_most: bool = False,
) -> float:
    """The level now, if it was `level` at `since`."""
    plant, first = site.plant, past.row_of(since)
    span = past.rows(first, past.timeline.count)
    told = {s.time: s for s in steps.advice_between(db, span.start, span.end).values()}
    given = [told.get(start) for start in span.instants.tolist()]
    made = np.array([plant.made_kw(side, s.output_kw) if s else np.nan for s in given])
    planned = np.array([s.discharge_kw.get(side, 0.0) if s else np.nan for s in given])
    grid, electric, load = (past.series[p].usable[first:] for p in ("grid", "electric", side))
    charge = tank_levels.net_charge_kw(made, load, planned)
    if at_most:
        charge = np.fmax(charge, tank_levels.most_charge_kw(plant, side, grid - electric, load))
    return tank_levels.carried_forward(plant.tanks[side], level, since, span, charge)


def _unseen_fall(db: Database, site: Site, past: Past, side: Side, level: float) -> float | None:
    """The level that the tank must have fallen to, if its reading stood still meanwhile."""
    tank, now = site.plant.tanks[side], past.timeline.end
    recent = past.series[TANK_POINTS[side]].values[past.row_of(now - _FROZEN_LOOKBACK) :]
    since = now - (tank_levels.unmoved_count(tank, recent) - 1) * past.timeline.step_seconds
    if now - since < _FROZEN_SECONDS or not past.series[side].trusted[past.row_of(since) :].any():
        return None
    balance = partial(_balance, db, site, past, side, since, level)
    return balance() if tank_levels.must_have_fallen(tank, level, balance(at_most=True)) else None


def _leapt_from(
    db: Database, site: Site, side: Side, time: float, level: float
) -> tuple[float, float] | None:
    """The reading before, if the tank cannot have filled so fast since. A repeat is believed."""
    tank, before = site.plant.tanks[side], readings.latest(db, TANK_POINTS[side], time - 1e-3)
    leapt = before and tank_levels.rose_too_fast(tank, level - before[1], time - before[0])
    return before if leapt else None


def tank_level(
    db: Database, trust: Trust, past: Past, side: Side, present: float, last: Levels | None
) -> tuple[float, Sensor]:
    """Also enters a fresh reading in `past`."""
    site, point, step = trust.site, TANK_POINTS[side], past.timeline.step_seconds

    def carried_on() -> float:
        if last is None or side not in last.kwh or not 0 <= past.timeline.end - last.time <= DAY:
            return site.plant.tanks[side].min_kwh
        return _balance(db, site, past, side, last.time, last.kwh[side])

    reading = readings.latest(db, point, present)
    if reading is None or present - reading[0] > DAY:
        return carried_on(), Sensor("silent", reading[0] if reading else None)
    time, level = reading
    if present - time >= step:
        is_overdue = present - time >= trust.telemetry.of(point).period
        sensor = Sensor("silent" if is_overdue else "ok", time)
        return _balance(db, site, past, side, time, level), sensor
    if before := _leapt_from(db, site, side, time, level):
        return _balance(db, site, past, side, *before), Sensor("wild", time)
    past.series[point].values[-1], past.series[point].trusted[-1] = level, True
    if (fallen := _unseen_fall(db, site, past, side, level)) is not None:
        past.series[point].trusted[-1] = False
        return fallen, Sensor("stuck", time)
    if set_aside_stuck(site, past, point, since=0):
        return min(level, carried_on()), Sensor("stuck", time)
    return level, Sensor("ok", time)
