"""Meters that are stuck or silent."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from adapters.mqtt.telemetry.samples import counter_series
from adapters.store import Database, readings
from cefctl.daemon.intake.past_intervals import Past
from controller.calendar import DAY, HOUR, Mask
from controller.plant import validity
from controller.plant.points import LOADS
from controller.site import Site

Condition = Literal["ok", "silent", "stuck", "wild"]

_CHECKED_DAYS = 3
_SILENCE = 3 * HOUR
_MOVING_SHARE = 0.02
_REFERENCE_DAYS = 28


@dataclass(frozen=True)
class Sensor:
    condition: Condition
    last_reading: float | None
    """The time of the newest reading up to now."""
    is_needed: bool = False
    """For an optional point: whether this site must have it."""
    is_derived: bool = False
    """Whether its value is derived from other meters."""


def _held_values(site: Site, past: Past, point: str) -> list[float] | None:
    """The values at which the controller may hold this point constant on purpose."""
    for tank in site.plant.storage:
        if point == tank.name:
            return [tank.min_kwh, tank.max_kwh]
    if point == "plant":  # idle, or at full load
        weeks = past.series[point].values[past.row_of(past.timeline.end - _REFERENCE_DAYS * DAY) :]
        return [np.nanmin(weeks), np.nanmax(weeks)]
    if point != "grid":
        return None
    now, grid = past.timeline.end, past.series["grid"].values
    cycles = (site.tariff.cycles.at(at, site.timezone) for at in (now - _CHECKED_DAYS * DAY, now))
    rows = (slice(past.row_of(cycle.start), past.row_of(cycle.end)) for cycle in cycles)
    return [np.fmax.reduce(grid[own], initial=0) for own in rows]


def _dead_rows(past: Past, point: str) -> Mask:
    """Marks a continuing run of zeros that is unusual for this load. A brief run is accepted."""
    found = np.zeros(past.timeline.count, dtype=bool)
    values, end = past.series[point].values, past.timeline.end
    if (values[past.row_of(end - _SILENCE) :] == 0).all():
        first = past.row_of(end - _REFERENCE_DAYS * DAY)
        times = past.rows(first, past.timeline.count).instants
        found[first:] = validity.dead_zeros(point, times, values[first:])
    return found


def stuck_rows(site: Site, past: Past, point: str, since: int) -> Mask:
    """A mask over the whole past. Only the last few days, from `since` on, are checked."""
    found = np.zeros(past.timeline.count, dtype=bool)
    first = past.row_of(max(since, past.timeline.end - _CHECKED_DAYS * DAY))
    values = past.series[point].values[first:]
    newest = values[np.isfinite(values)][-3:]
    if len(newest) < 3 or np.ptp(newest) > _MOVING_SHARE * abs(newest[-1]):
        return found  # it is clearly moving, so the slower test is not needed
    if point in LOADS and not newest.any():
        found[first:] = _dead_rows(past, point)[first:]
        return found
    times = past.rows(first, past.timeline.count).instants
    held = _held_values(site, past, point)
    found[first:] = validity.stuck(point, times, values, held)
    # A controlled point may be constant for good reason, so only a continuing run is suspect.
    return found if held is None else found & found[-1]


def reject_stuck(site: Site, past: Past, point: str, since: int) -> int:
    """Marks the stuck intervals as suspect, and returns how many were newly marked."""
    stuck = stuck_rows(site, past, point, since)
    count = int((stuck & past.series[point].trusted).sum())
    for name in (point, "grid_peak") if point == "grid" else (point,):
        past.series[name].trusted[stuck] = False
    return count


def flow_sensor(db: Database, past: Past, point: str, period: float, present: float) -> Sensor:
    newest = (readings.latest(db, series, present) for series in (point, counter_series(point)))
    heard = max((found[0] for found in newest if found), default=None)
    rows = slice(past.row_of(past.timeline.end - max(_SILENCE, 2 * period)), None)
    series = past.series[point]
    trusted = series.trusted[rows][np.isfinite(series.values[rows])]
    condition: Condition = "silent" if not len(trusted) else "ok" if trusted[-1] else "stuck"
    if point == "electric" and condition != "ok":
        derived = np.isfinite(past.usable(point)) & ~series.trusted
        if derived[rows].any():
            return Sensor("ok" if heard is None else condition, heard, is_derived=True)
    return Sensor(condition, heard)
