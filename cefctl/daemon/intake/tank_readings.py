"""Each tank's level: measured if it can be believed, else estimated from the balance.

An estimate errs low. A tank wrongly thought empty costs money, but one wrongly thought full costs
cooling.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from adapters.mqtt.telemetry.trust import Trust
from adapters.store import Database, readings, steps
from cefctl.daemon.intake.past_intervals import Past
from cefctl.daemon.intake.sensor_checks import Sensor, set_aside_stuck
from controller.calendar import DAY, HOUR, Array
from controller.plant.equipment import TANK_POINTS, Side
from controller.site import Site
from controller.staging.setpoints import Setpoints

_FROZEN_SECONDS, _FROZEN_LOOKBACK = 5 * HOUR, 3 * DAY
# As shares of the tank's capacity.
_FROZEN_BAND, _UNSEEN_FALL, _LEAP_MARGIN = 0.001, 0.2, 0.15


@dataclass(frozen=True)
class Levels:
    time: int
    kwh: Mapping[Side, float]


def _net_charge_kw(site: Site, side: Side, told: Setpoints | None, load_kw: float) -> float:
    """With no setpoints on record, the tank may have carried the whole load."""
    if told is None:
        return -np.inf if np.isnan(load_kw) else -load_kw
    if np.isnan(load_kw):
        return -told.discharge_kw.get(side, 0.0)
    made = sum(g.supplies(side) * told.output_kw.get(g.name, 0.0) for g in site.plant.groups)
    return made - load_kw


def _most_charge_kw(site: Site, past: Past, side: Side, first: int) -> Array:
    """From row `first`, the most that the plant's metered power could have put in the tank. It
    tells a plant that ignored the setpoints from a sensor that is stuck."""
    grid, electric, load = (past.series[p].usable[first:] for p in ("grid", "electric", side))
    makers = [group for group in site.plant.groups if group.supplies(side)]
    least_power = min((group.power / group.supplies(side) for group in makers), default=np.inf)
    most: Array = (grid - electric) / max(least_power, 1e-6) - load
    return most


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
    tank, first = site.plant.tanks[side], past.row_of(since)
    span = past.rows(first, past.timeline.count)
    told = {s.time: s for s in steps.setpoints_between(db, span.start, span.end).values()}
    loads = past.series[side].usable[first:]
    metered = _most_charge_kw(site, past, side, first) if at_most else np.full(span.count, np.nan)
    for start, load, most in zip(span.instants.tolist(), loads, metered, strict=True):
        hours = (start + span.step_seconds - max(start, since)) / HOUR
        charge = np.fmax(_net_charge_kw(site, side, told.get(start), load), most)
        level = tank.after_standing(level, hours)
        moved = level + hours * float(np.clip(charge, -tank.max_rate_kw, tank.max_rate_kw))
        level = float(np.clip(moved, min(level, tank.min_kwh), max(level, tank.max_kwh)))
    return level


def _unseen_fall(db: Database, site: Site, past: Past, side: Side, level: float) -> float | None:
    """The level that the tank must have fallen to, if its reading stood still meanwhile."""
    capacity, now = site.plant.tanks[side].capacity_kwh, past.timeline.end
    first = past.row_of(now - _FROZEN_LOOKBACK)
    is_same = (
        np.abs(past.series[TANK_POINTS[side]].values[first:] - level) <= _FROZEN_BAND * capacity
    )
    unmoved = int(np.logical_and.accumulate(is_same[::-1]).sum())
    since = now - (unmoved - 1) * past.timeline.step_seconds
    if now - since < _FROZEN_SECONDS or not past.series[side].trusted[past.row_of(since) :].any():
        return None
    if (
        level - _balance(db, site, past, side, since, level, at_most=True)
        <= _UNSEEN_FALL * capacity
    ):
        return None
    return _balance(db, site, past, side, since, level)


def _leapt_from(
    db: Database, site: Site, side: Side, time: float, level: float
) -> tuple[float, float] | None:
    """The reading before, if the tank cannot have filled so fast since. A repeat is believed."""
    tank, before = site.plant.tanks[side], readings.latest(db, TANK_POINTS[side], time - 1e-3)
    if before is None:
        return None
    most = tank.max_rate_kw * (time - before[0]) / HOUR + _LEAP_MARGIN * tank.capacity_kwh
    return before if level - before[1] > most else None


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
