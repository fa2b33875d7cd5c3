"""Applies the validity rules to one point's sources, but keeps anomalies that are real load."""

from collections.abc import Collection, Sequence

import numpy as np

from adapters.files.history import zero_in_the_dark
from adapters.files.importing.changes import ChangeLog
from adapters.files.importing.rates import Rates
from adapters.files.tables.cells import quoted
from adapters.files.tables.options import Note
from controller.calendar import HOUR, Array, Mask
from controller.errors import InputError
from controller.plant import validity
from controller.plant.networks import THERMAL
from controller.plant.points import LEVELS, LOADS

Faults = dict[str, Mask]
_CHANGEOVER_SECONDS = HOUR // 4


def _rules_for(own: Rates, others: Sequence[Rates]) -> str:
    """In a subtraction, the total is checked as a grid meter and the subtracted part as a plant."""
    if own.source.point in ("electric", "grid") and any(r.source.sign < 0 for r in (own, *others)):
        return "grid" if own.source.sign > 0 or np.nanmedian(own.values) < 0 else "plant"
    return own.source.point


def _clear_runs(found: Mask, spared: Sequence[bool] | Mask) -> None:
    """Clears each run in `found` whose entry in `spared` is true."""
    firsts, afters = validity.runs(found)
    found[found] = ~np.repeat(np.asarray(spared, dtype=bool), afters - firsts)


def _offset_by_others(found: Mask, own: Rates, others: Sequence[Rates]) -> Mask:
    """For each run, whether the other meters moved the opposite way at its start or end.

    If so, the load only moved between machines, and the total shows no fault.
    """
    firsts, afters = validity.runs(found)
    later = np.searchsorted(own.starts, own.starts[[firsts, afters - 1]] + _CHANGEOVER_SECONDS)
    starting = np.maximum(firsts - 1, 0), np.minimum(later[0], afters - 1)
    ending = afters - 1, np.minimum(later[1], len(found) - 1)
    spared = np.zeros(len(firsts), dtype=bool)
    for before, after in (starting, ending):
        times = (own.starts + own.ends)[[before, after]] // 2
        moved = own.source.sign * (own.values[after] - own.values[before])
        made_up = np.nansum([r.source.sign * np.diff(r.at(times), axis=0)[0] for r in others], 0)
        spared |= np.abs(moved + made_up) < 0.5 * np.abs(moved)
    return spared


def _dead_by_time(point: str, own: Rates) -> Mask:
    """Resamples by the clock, as a change-of-value log holds only one zero for a whole night."""
    ticks = np.arange(own.starts[0], own.ends[-1], HOUR // 4)
    values, dead = own.at(ticks), np.ones(len(own.values), dtype=bool)
    real = (values == 0) & ~validity.dead_zeros(point, ticks, values)
    dead[np.searchsorted(own.starts, ticks[real], side="right") - 1] = False
    return dead


def _is_often_idle(own: Rates, is_part: bool) -> bool:
    """Whether the meter reads zero so often that this is normal, as for a standby chiller."""
    point, lengths = own.source.point, own.ends - own.starts
    least = 0.2 if is_part or point == "grid" else 0.5 if point in THERMAL else 1
    return bool(lengths[own.values == 0].sum() > least * lengths.sum())


def _peakiness(values: Array) -> float:
    """A ratio that is about 1 for a campus load, and several for a meter that is mostly idle."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return validity.usual_high(sizes) / float(np.median(sizes)) / 1.5 if len(sizes) else 1.0


def _faults(own: Rates, others: Sequence[Rates], keep: Collection[str], note: Note) -> Faults:
    source, rules = own.source, _rules_for(own, others)
    values = zero_in_the_dark(rules, own.values)
    is_idle = _is_often_idle(own, bool(others))
    # Counted or billed energy and change-of-value logs are valid, however steady or sudden.
    is_billed = source.kind == "interval" and rules in ("grid", "plant")
    is_exact = source.kind == "counter" or is_billed or own.on_change
    skip = {*keep, *(("frozen", "spike") if is_exact else ("spike",) if is_idle else ())}
    found = validity.faults(rules, own.starts, values, skip)
    if is_billed:
        size = _peakiness(values) * validity.usual_high(values)
        found["wild"] &= validity.outliers_against(rules, values, values, size)
    dead = found["dead_zero"]
    if own.on_change:
        dead &= _dead_by_time(rules, own)
    if source.kind == "counter":  # A slow counter may gain nothing for an hour or two.
        firsts, afters = validity.runs(dead)
        _clear_runs(dead, own.ends[afters - 1] - own.starts[firsts] <= 3 * HOUR)
    if others:
        for name in ("wild", "dead_zero"):
            _clear_runs(found[name], _offset_by_others(found[name], own, others))
        # One machine may idle, or stay at full load, while another follows the demand.
        high = validity.usual_high(values)
        found["frozen"] &= (values > 0.05 * high) & (values < 0.98 * high)
    if is_idle and dead.any():
        note(f"{quoted(source.label)} is often zero. That was taken as true: check its plot.")
        dead[:] = False
    return found


def _checked(own: Rates, others: Sequence[Rates], keep: Collection[str], note: Note) -> Faults:
    source, known = own.source, np.isfinite(own.values).sum()
    label = quoted(source.label)
    if source.kind == "level":
        found = {"impossible": validity.impossible_in_series(source.point, own.values)}
    else:
        found = _faults(own, others, keep, note)
    if found["impossible"].sum() > known / 2:
        raise InputError(
            f"Most values of {label} are impossible for {source.point} in {source.unit}. "
            "Check the column, its unit and its sign."
        )
    if "frozen" in found and found["frozen"].sum() > known / 2:
        note(f"{label} hardly ever changes. It was kept: check that its meter is alive.")
        found["frozen"][:] = False
    return found


def clean(parts: Sequence[Rates], keep: Collection[str], log: ChangeLog, note: Note) -> None:
    """Removes the faults of a point's sources in place. `keep` names rules not to apply."""
    beside = [[r for r in parts if r is not own and r.overlaps(own)] for own in parts]
    with np.errstate(over="ignore", invalid="ignore"):
        findings = [_checked(*pair, keep, note) for pair in zip(parts, beside, strict=True)]
    for own, others, found in zip(parts, beside, findings, strict=True):
        removed = np.any(list(found.values()), axis=0)
        if _rules_for(own, others) in (*LOADS, *LEVELS, "plant"):
            found["below_zero"] = (own.values < 0) & ~removed
        log.add((own.source.point, own.source.label), found, (own.starts, own.ends), own.as_written)
        own.values[removed] = np.nan
        own.values[found.get("below_zero", [])] = 0.0
