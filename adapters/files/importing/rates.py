"""One source's readings in internal units, each with the span of time that it covers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adapters.files.importing.changes import ChangeLog
from adapters.files.importing.counters import false_counts
from adapters.files.importing.mapping import Source
from adapters.files.importing.resetting_counters import reset_schedule_of, running_total
from adapters.files.tables.cells import name_key, quoted
from adapters.files.tables.options import Note
from adapters.files.tables.spans import spans_of
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.timeline import usual_step
from controller.calendar import DAY, HOUR, Array
from controller.errors import InputError
from controller.plant.holding import counter_flows

_PLOTTED_SPANS = 2500


@dataclass(frozen=True)
class Rates:
    source: Source
    starts: Seconds
    ends: Seconds
    values: Array
    """A tank level applies at the end of its span. Cleaning changes these values in place."""
    before: tuple[Seconds, Array]
    """The values before cleaning, thinned for a plot."""
    on_change: bool = False

    def at(self, instants: Seconds) -> Array:
        which = np.searchsorted(self.starts, instants, side="right") - 1
        return np.where((which >= 0) & (instants < self.ends[which]), self.values[which], np.nan)

    def overlaps(self, other: "Rates") -> bool:
        return bool(self.starts[0] < other.ends[-1] and other.starts[0] < self.ends[-1])

    def as_written(self, rows: NDArray[np.intp]) -> Array:
        """The values in the file's unit, or for a counter in that unit per hour."""
        values = (self.values[rows] - self.source.offset) / self.source.scale
        if self.source.kind == "interval":
            values *= (self.ends[rows] - self.starts[rows]) / HOUR
        return values


def extremes(seconds: Seconds, values: Array) -> tuple[Seconds, Array]:
    """Thins a series for a plot, keeping each block's maximum, minimum and first gap."""
    size = -(-len(values) // _PLOTTED_SPANS)
    if size <= 4:
        return seconds, values.copy()
    blocks = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    unknown = np.isnan(blocks)
    low, high = np.where(unknown, np.inf, blocks), np.where(unknown, -np.inf, blocks)
    picks = np.array([low.argmin(axis=1), high.argmax(axis=1), unknown.argmax(axis=1)])
    kept = np.unique(np.minimum(picks + size * np.arange(len(blocks)), len(values) - 1))
    return seconds[kept], values[kept]


def _of_counter(source: Source, log: ChangeLog, note: Note) -> Rates:
    """A count is read at an instant, so its gain belongs to the interval before that instant."""
    where, signal = (source.point, source.label), source.signal
    if schedule := reset_schedule_of(signal):
        hours = schedule.period / HOUR
        note(f"{quoted(source.label)} is a counter that starts again every {hours:.3g} h.")
    seconds, counts = running_total(signal, schedule)
    before = extremes(seconds[:-1], np.diff(counts) * (source.scale * HOUR) / np.diff(seconds))
    false = {"unreadable": np.isnan(counts), **false_counts(seconds, counts)}
    added = len(seconds) - len(signal.seconds)
    log.add(where, false, (seconds, seconds), lambda rows: signal.values[rows - added])
    good = ~np.any(list(false.values()), axis=0)
    seconds, counts = seconds[good], counts[good]
    resets = {"counter_reset": np.diff(counts) < 0}
    log.add(where, resets, (seconds[:-1], seconds[1:]), counts[1:].take)
    # Spread over more than a day, a gain says nothing of any one hour.
    flows = counter_flows(seconds.astype(float), counts, max(DAY / 1.5, usual_step(signal.seconds)))
    starts, ends = flows.starts.astype(np.int64), flows.ends.astype(np.int64)
    return Rates(source, starts, ends, flows.values * source.scale, before)


def _of_readings(source: Source, log: ChangeLog, note: Note) -> Rates:
    label, is_energy = quoted(source.label), source.kind == "interval"
    spans = spans_of(source.signal, source.point, "interval" if is_energy else source.logged)
    starts, ends = spans.starts, spans.ends
    values = source.signal.values[spans.rows] * source.scale + source.offset
    if is_energy:
        values *= HOUR / (ends - starts)
    if spans.on_change and not source.logged:
        note(
            f"{label} seems to be logged only when it changes, so each value was held until the "
            f"next, for up to {(ends - starts).max() / HOUR:.3g} h. If those silences are gaps, "
            "end its --map with :scheduled."
        )
    elif not source.logged and (step := usual_step(starts)) > HOUR:
        note(f"{label} has a value only every {step / HOUR:g} h; each was held for that long.")
    log.add((source.point, source.label), {"unreadable": np.isnan(values)}, (starts, ends))
    return Rates(source, starts, ends, values, extremes(starts, values), spans.on_change)


def _of_level(source: Source, log: ChangeLog) -> Rates:
    """A trend log gives the level at its stamp, but a history file gives it at the row's end."""
    signal = source.signal
    starts, ends = signal.seconds, signal.seconds
    if name_key(signal.name).startswith(source.point) and not signal.end_stamped:
        ends = spans_of(signal, source.point, "scheduled").ends
    values = signal.values * source.scale
    log.add((source.point, source.label), {"unreadable": np.isnan(values)}, (starts, ends))
    return Rates(source, starts, ends, values, extremes(starts, values))


def rates_of(source: Source, log: ChangeLog, note: Note) -> Rates:
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        if source.kind == "level":
            rates = _of_level(source, log)
        else:
            rates = (_of_counter if source.kind == "counter" else _of_readings)(source, log, note)
    if not np.isfinite(rates.values).any():
        raise InputError(f"{quoted(source.label)} has no usable values. Map another column.")
    return rates
