"""One source's readings as rates in internal units, before and after the validity rules."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from adapters.files.importing.changes import ChangeLog
from adapters.files.importing.counters import false_counts
from adapters.files.importing.mapping import Source
from adapters.files.tables.cells import quoted
from adapters.files.tables.grid import sample_ends
from adapters.files.tables.options import Note
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.timeline import usual_step
from adapters.files.tables.units import POINT_UNITS
from controller.calendar import DAY, HOUR, Array
from controller.errors import InputError
from controller.plant import validity

_PLOTTED_SPANS = 2500


@dataclass(frozen=True)
class Samples:
    starts: Seconds
    ends: Seconds
    values: Array


@dataclass(frozen=True)
class Cleaned:
    point: str
    label: str
    samples: Samples
    before: tuple[Seconds, Array]
    """The rates as the file has them, thinned for a plot."""


def extremes(seconds: Seconds, values: Array) -> tuple[Seconds, Array]:
    """Few enough points for a plot, among them each stretch's highest, lowest and first unknown."""
    size = -(-len(values) // _PLOTTED_SPANS)
    if size <= 4:
        return seconds, values
    blocks = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    unknown = np.isnan(blocks)
    low, high = np.where(unknown, np.inf, blocks), np.where(unknown, -np.inf, blocks)
    picks = np.array([low.argmin(axis=1), high.argmax(axis=1), unknown.argmax(axis=1)])
    kept = np.unique(np.minimum(picks + size * np.arange(len(blocks)), len(values) - 1))
    return seconds[kept], values[kept]


def _gains(source: Source, seconds: Seconds, counts: Array) -> Samples:
    rates = np.diff(counts) * source.scale * (HOUR / np.diff(seconds))
    return Samples(seconds[:-1], seconds[1:], rates)


def _counter_rates(source: Source, log: ChangeLog) -> tuple[Samples, Samples]:
    """A count is read at an instant, so its gain belongs to the interval before that instant."""
    where, seconds, counts = (
        (source.point, source.label),
        source.signal.seconds,
        source.signal.values,
    )
    false = {"unreadable": np.isnan(counts), **false_counts(seconds, counts)}
    log.add(where, false, (seconds, seconds), counts)
    good = ~np.any(list(false.values()), axis=0)
    rates = _gains(source, seconds[good], counts[good])
    resets = rates.values < 0
    log.add(where, {"counter_reset": resets}, (rates.starts, rates.ends), counts[good][1:])
    # Spread over more than a day, a gain says nothing of any one hour.
    longest = max(DAY, 1.5 * usual_step(seconds))
    rates.values[resets | (rates.ends - rates.starts > longest)] = np.nan
    return _gains(source, seconds, counts), rates


def _plain_rates(source: Source, log: ChangeLog) -> tuple[Samples, Samples]:
    starts = source.signal.starts()
    ends = sample_ends(starts)
    rates = source.signal.values * source.scale + source.offset
    if source.kind == "interval":
        rates *= HOUR / (ends - starts)
    log.add((source.point, source.label), {"unreadable": np.isnan(rates)}, (starts, ends))
    return Samples(starts, ends, rates), Samples(starts, ends, rates.copy())


def _apply_rules(
    source: Source, samples: Samples, keep: Collection[str], log: ChangeLog, note: Note
) -> None:
    values, label = samples.values, quoted(source.label)
    known = np.isfinite(values).sum()
    # A counter's steady or sudden gains are true energy, and its stalls are dealt with already.
    skip = {*keep, *(("frozen", "spike") if source.kind == "counter" else ())}
    found = validity.faults(source.point, samples.starts, values, skip)
    if found["impossible"].sum() > known / 2:
        raise InputError(
            f"Most values of {label} are impossible for {source.point} in {source.unit}. "
            "Check the column, its unit and its sign."
        )
    if found["frozen"].sum() > known / 2:
        note(f"{label} hardly ever changes. It was kept: check that its meter is alive.")
        found["frozen"][:] = False
    if source.kind == "counter":  # A slow counter may gain nothing for an hour or two.
        for first, after in zip(*validity.runs(found["dead_zero"]), strict=True):
            found["dead_zero"][first:after] = (
                samples.ends[after - 1] - samples.starts[first] > 3 * HOUR
            )
    removed = np.any(list(found.values()), axis=0)
    if source.point in validity.LOADS:
        found["below_zero"] = (values < 0) & ~removed
    written = values / source.scale if source.kind == "counter" else source.signal.values
    log.add((source.point, source.label), found, (samples.starts, samples.ends), written)
    values[removed] = np.nan
    if source.point in validity.LOADS:
        np.maximum(values, 0.0, out=values)


def clean(source: Source, keep: Collection[str], log: ChangeLog, note: Note) -> Cleaned:
    """`keep` names the validity rules not to apply."""
    with np.errstate(over="ignore", invalid="ignore"):
        before, samples = (_counter_rates if source.kind == "counter" else _plain_rates)(
            source, log
        )
    if not np.isfinite(samples.values).any():
        raise InputError(f"{quoted(source.label)} has no usable values. Map another column.")
    if source.point in POINT_UNITS:
        _apply_rules(source, samples, keep, log, note)
    if (step := usual_step(source.signal.seconds)) > HOUR:
        note(f"{quoted(source.label)} has a value only every {step / HOUR:g} h; each was held.")
    return Cleaned(source.point, source.label, samples, extremes(before.starts, before.values))
