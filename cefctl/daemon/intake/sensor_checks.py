"""Meters that are stuck or silent."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from adapters.mqtt.telemetry.samples import counter_series, forecast_series
from adapters.store import Database, commands, readings
from cefctl.daemon.intake.flows import Flows
from cefctl.daemon.intake.past_intervals import Past
from controller.calendar import DAY, HOUR, Mask
from controller.plant import validity
from controller.plant.loads import column
from controller.plant.points import LOADS
from controller.site import Site

Condition = Literal["ok", "silent", "stuck", "wild"]

_CHECKED_DAYS = 3
_SILENCE = 3 * HOUR
_MOVING_SHARE = 0.02
_REFERENCE_DAYS = 28
# Markets publish late now and then.
_OVERDUE_MINUTES = 120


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
    if point in ("plant", "generation"):  # idle, or at full load
        weeks = past.series[point].values[past.row_of(past.timeline.end - _REFERENCE_DAYS * DAY) :]
        return [np.nanmin(weeks), np.nanmax(weeks)]
    if point != "grid":
        return None
    now, grid = past.timeline.end, past.series["grid"].values
    cycles = (site.tariff.cycles.at(at, site.timezone) for at in (now - _CHECKED_DAYS * DAY, now))
    rows = (slice(past.row_of(cycle.start), past.row_of(cycle.end)) for cycle in cycles)
    return [np.fmax.reduce(grid[own], initial=0) for own in rows]


def _is_held(flows: Flows, point: str, kw: float) -> bool:
    """Whether the plant's controls explain a day's constant reading at an electric meter."""
    plant = flows.validator.site.plant
    if point == "generation":  # it follows a setpoint, which may be anywhere
        return True
    if point != "grid" or not (plant.most_generated_kw or np.isfinite(plant.grid.import_limit_kw)):
        return False
    slack = _MOVING_SHARE * max(abs(kw), plant.most_generated_kw)

    def is_among(*held_kw: float | None) -> bool:
        return any(held is not None and abs(kw - held) <= slack for held in held_kw)

    zero = 0.0 if plant.most_generated_kw else None
    if is_among(zero, plant.grid.import_limit_kw, -plant.grid.export_limit_kw):
        return True
    given = commands.between(flows.db, plant, flows.present - DAY, flows.present)
    return 2 * sum(is_among(one.grid_kw, *one.grid_range_kw) for one in given) > len(given)


def _is_fixed(past: Past, point: str, value: float, seeded_until: int) -> bool:
    """Whether the history file has this one value throughout, as for a load that is assumed."""
    known = past.series[point].values[: past.row_of(seeded_until)]
    known = known[np.isfinite(known)]
    return len(known) * past.timeline.step_seconds >= 7 * DAY and bool((known == value).all())


def _dead_rows(past: Past, point: str) -> Mask:
    """Marks a continuing run of zeros that is unusual for this load. A brief run is accepted."""
    found = np.zeros(past.timeline.count, dtype=bool)
    values, end = past.series[point].values, past.timeline.end
    if (values[past.row_of(end - _SILENCE) :] == 0).all():
        first = past.row_of(end - _REFERENCE_DAYS * DAY)
        times = past.rows(first, past.timeline.count).instants
        found[first:] = validity.dead_zeros(point, times, values[first:])
    return found


def stuck_rows(flows: Flows, point: str, since: int) -> Mask:
    """A mask over the whole past. Only the last few days, from `since` on, are checked."""
    site, past = flows.validator.site, flows.past
    found = np.zeros(past.timeline.count, dtype=bool)
    first = past.row_of(max(since, past.timeline.end - _CHECKED_DAYS * DAY))
    values = past.series[point].values[first:]
    newest = values[np.isfinite(values)][-3:]
    if len(newest) < 3 or np.ptp(newest) > _MOVING_SHARE * abs(newest[-1]):
        return found  # it is clearly moving, so the slower test is not needed
    if _is_fixed(past, point, newest[-1], since):
        return found
    if point in LOADS and not newest.any():
        found[first:] = _dead_rows(past, point)[first:]
        return found
    times = past.rows(first, past.timeline.count).instants
    held = _held_values(site, past, point)
    found[first:] = validity.stuck(point, times, values, held)
    # A controlled point may be constant for good reason, so only a continuing run is suspect.
    if held is None:
        return found
    return found & bool(found[-1] and not _is_held(flows, point, newest[-1]))


def reject_stuck(flows: Flows, point: str, since: int) -> int:
    """Marks the stuck intervals as suspect, and returns how many were newly marked."""
    past, stuck = flows.past, stuck_rows(flows, point, since)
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


def day_ahead_sensor(flows: Flows, ahead: pd.DataFrame) -> Sensor:
    """It is silent if this interval has no day-ahead price, or if tomorrow's are overdue."""
    site = flows.validator.site
    horizon, minute = site.horizon(flows.past.timeline.end), site.tariff.published_minute
    is_due = minute is not None and horizon.minute_of_day[0] >= minute + _OVERDUE_MINUTES
    first_due = int(np.argmax(horizon.day > horizon.day[0])) if is_due else 0
    is_known = np.isfinite(column(ahead, "day_ahead")[[0, first_due]]).all()
    names = "day_ahead", forecast_series("day_ahead")
    newest = filter(None, (readings.latest(flows.db, name, flows.present) for name in names))
    heard = max((time for time, _ in newest), default=None)
    return Sensor("ok" if is_known else "silent", heard, is_needed=True)
