"""Stores a sorted batch of messages and reports what it changed."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from adapters.mqtt.telemetry.machines import MACHINES, MachineSource
from adapters.mqtt.telemetry.notices import Tick
from adapters.mqtt.telemetry.samples import Samples, Source, forecast_series
from adapters.store import Database, changes, readings, state
from cefctl.daemon.intake.sorter import Batch
from controller.calendar import interval_start
from controller.market.programs.events import Event
from controller.plant.holding import on_time
from controller.plant.points import POSTED, levels_of, point_of
from controller.site import Site


@dataclass
class BatchChanges:
    ticks: list[Tick] = field(default_factory=list)
    events_changed: bool = False
    machines_changed: bool = False
    """A machine became unavailable, or available again."""
    has_late_data: bool = False
    """A new flow reading affects an interval before the last step's, or a price or a forecast
    differs from what was stored."""
    points: set[str] = field(default_factory=set)
    duplicates: Counter[Source] = field(default_factory=Counter)


def store_batch(db: Database, site: Site, batch: Batch, decided: int) -> BatchChanges:
    """`decided` is the last step's time."""
    result = BatchChanges()
    # Each reconnection repeats the retained messages, which may have been corrected since.
    for source, samples in batch.retained.items():
        new = Samples(*readings.not_yet_stored(db, source.series, samples.times, samples.values))
        result.duplicates[source] += len(samples.times) - len(new.times)
        _store_readings(db, result, source, new, decided)
    for source, samples in batch.readings.items():
        _store_readings(db, result, source, samples, decided)
    for source, samples, is_retained in batch.forecasts:
        if samples.times and (_record_digest(db, source, samples) or not is_retained):
            changed = readings.replace_span(db, source.series, samples.times, samples.values)
            result.has_late_data |= changed
    for notice, is_retained in batch.events:
        result.events_changed |= _store_notice(db, notice, is_retained)
    for item in batch.in_order:
        if isinstance(item, Tick):
            _stamp_bare_numbers(db, site, item)
            state.put(db, "tick", item)
            result.ticks.append(item)
        else:
            readings.add_unstamped(db, *item)
    return result


def _store_readings(
    db: Database, result: BatchChanges, source: Source, samples: Samples, decided: int
) -> None:
    if not samples.times:
        return
    result.points.add(source.point)
    is_machine, was_out = isinstance(source, MachineSource), _is_unavailable(db, source)
    if not is_machine and point_of(source.point).kind != "level":
        result.has_late_data |= _changes_the_past(db, source, samples, decided)
    result.duplicates[source] += readings.add(
        db, source.series, samples.times, samples.values, unsettles=not is_machine
    )
    result.machines_changed |= was_out != _is_unavailable(db, source)


def _is_unavailable(db: Database, source: Source) -> bool:
    if not isinstance(source, MachineSource) or source.tag.signal != "available":
        return False
    latest = readings.latest(db, source.series, np.inf)
    return latest is not None and not latest[1]


def _changes_the_past(db: Database, source: Source, samples: Samples, decided: int) -> bool:
    if source.point in POSTED:
        pairs = zip(samples.times, samples.values, strict=True)
        return any(_posted_at(db, source.point, time) != value for time, value in pairs)
    times, values = np.array(samples.times), np.array(samples.values)
    if source.is_counter:
        # The first count after an interval's end closes that interval.
        newest = readings.latest(db, source.series, np.inf)
        is_late = (times <= decided) | (newest is not None and newest[0] < decided)
    else:
        is_late = on_time(times) < decided
    return readings.differ(db, source.series, times[is_late].tolist(), values[is_late].tolist())


def _posted_at(db: Database, point: str, time: float) -> float | None:
    found = (readings.latest(db, series, time) for series in (point, forecast_series(point)))
    return max(filter(None, found), key=lambda reading: reading[0], default=(0, None))[1]


def _record_digest(db: Database, source: Source, samples: Samples) -> bool:
    """Returns False if an identical forecast was received before. Its digest is stored as a reading
    at its last time, so that it is pruned together with the forecast."""
    digest = hashlib.sha256(np.array([samples.times, samples.values]).tobytes()).digest()
    note = [max(samples.times)], [float(int.from_bytes(digest[:6]))]
    return not readings.add(db, f"{source.series}:heard", *note, unsettles=False)


def _store_notice(db: Database, notice: Event | str, is_retained: bool) -> bool:
    """Returns whether the events changed."""
    if not state.record_notice(db, notice) and is_retained:
        return False
    if isinstance(notice, str):
        return state.cancel_event(db, notice)
    return notice not in changes.standing(db).cancelled and state.put_event(db, notice)


def _stamp_bare_numbers(db: Database, site: Site, tick: Tick) -> None:
    """Gives a time to readings that came without one. A level or a state gets this tick's time.
    Flows are spread evenly from the last tick to this one, within the last tick's interval."""
    minutes, zone = site.control.step_minutes, site.timezone
    last = state.get(db, "tick", Tick)
    first: float = interval_start(tick.time, minutes, zone) - 60 * minutes
    if last and last.time < tick.time:
        first = last.time
    end = min(tick.time, interval_start(first, minutes, zone) + 60 * minutes)
    for series, values in readings.take_unstamped(db).items():
        is_machine = series.startswith(f"{MACHINES}:")
        if is_machine or series in levels_of(site.plant) or series.endswith(":counter"):
            readings.add(db, series, [tick.time], values[-1:], unsettles=not is_machine)
        else:
            times = np.linspace(first, end, len(values), endpoint=False)
            readings.add(db, series, times.tolist(), values)
