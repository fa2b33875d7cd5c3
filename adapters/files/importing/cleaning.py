"""The validity rules on one point's sources, less the findings that are true load."""

from collections.abc import Collection, Sequence

import numpy as np

from adapters.files.importing.changes import ChangeLog
from adapters.files.importing.rates import Rates
from adapters.files.tables.cells import quoted
from adapters.files.tables.options import Note
from controller.calendar import HOUR, Array, Mask
from controller.errors import InputError
from controller.plant import validity
from controller.plant.networks import THERMAL
from controller.plant.points import LEVELS, LOADS

_CHANGEOVER_SECONDS = HOUR // 4


def _rules_for(own: Rates, others: Sequence[Rates]) -> str:
    """In a difference, the whole is like the utility's meter and what is taken off like a plant."""
    if own.source.point in ("electric", "grid") and any(r.source.sign < 0 for r in (own, *others)):
        return "grid" if own.source.sign > 0 or np.nanmedian(own.values) < 0 else "plant"
    return own.source.point


def _spare(found: Mask, spared: Sequence[bool] | Mask) -> None:
    """Clears those of the runs in `found` that are `spared`."""
    firsts, afters = validity.runs(found)
    found[found] = ~np.repeat(np.asarray(spared, dtype=bool), afters - firsts)


def _taken_over(found: Mask, own: Rates, others: Sequence[Rates]) -> Mask:
    """For each run, whether the other meters made up for it as it began or ended.

    Then the load moved between machines, and the total shows no fault.
    """
    firsts, afters = validity.runs(found)
    last = len(found) - 1
    later = np.searchsorted(own.starts, own.starts[[firsts, afters - 1]] + _CHANGEOVER_SECONDS)
    edges = (
        (np.maximum(firsts - 1, 0), np.minimum(later[0], afters - 1)),
        (afters - 1, np.minimum(later[1], last)),
    )
    spared = np.zeros(len(firsts), dtype=bool)
    for before, after in edges:
        times = (own.starts + own.ends)[[before, after]] // 2
        moved = own.source.sign * (own.values[after] - own.values[before])
        made_up = np.nansum([r.source.sign * np.diff(r.at(times), axis=0)[0] for r in others], 0)
        spared |= np.abs(moved + made_up) < 0.5 * np.abs(moved)
    return spared


def _dead_by_time(point: str, own: Rates) -> Mask:
    """A trend of changes has one zero for a whole night, so its habits show only by the clock."""
    ticks = np.arange(own.starts[0], own.ends[-1], HOUR // 4)
    values, dead = own.at(ticks), np.ones(len(own.values), dtype=bool)
    real = (values == 0) & ~validity.dead_zeros(point, ticks, values)
    dead[np.searchsorted(own.starts, ticks[real], side="right") - 1] = False
    return dead


def _rests(own: Rates, is_part: bool) -> bool:
    """Whether it is zero so much of the time that this is its way, as a standby chiller's is."""
    point, lengths = own.source.point, own.ends - own.starts
    least = 0.2 if is_part or point == "grid" else 0.5 if point in THERMAL else 1
    return bool(lengths[own.values == 0].sum() > least * lengths.sum())


def _peakiness(values: Array) -> float:
    """About 1 for a campus, and several for a meter that is mostly near rest."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return validity.usual_high(sizes) / float(np.median(sizes)) / 1.5 if len(sizes) else 1.0


def _faults(
    own: Rates, others: Sequence[Rates], keep: Collection[str], note: Note
) -> dict[str, Mask]:
    source, values, rules = own.source, own.values, _rules_for(own, others)
    rests = _rests(own, bool(others))
    # Energy that was counted or billed is true however steady or sudden, and so are logged changes.
    is_billed = source.kind == "interval" and rules in ("grid", "plant")
    is_exact = source.kind == "counter" or is_billed or own.on_change
    skip = {*keep, *(("frozen", "spike") if is_exact else ("spike",) if rests else ())}
    found = validity.faults(rules, own.starts, values, skip)
    if is_billed:
        size = _peakiness(values) * validity.usual_high(values)
        found["wild"] &= validity.wild_against(rules, values, values, size)
    dead = found["dead_zero"]
    if own.on_change:
        dead &= _dead_by_time(rules, own)
    if source.kind == "counter":  # A slow counter may gain nothing for an hour or two.
        firsts, afters = validity.runs(dead)
        _spare(dead, own.ends[afters - 1] - own.starts[firsts] <= 3 * HOUR)
    if others:
        for name in ("wild", "dead_zero"):
            _spare(found[name], _taken_over(found[name], own, others))
        # One machine may idle, or stay at full load, while another follows the demand.
        high = validity.usual_high(values)
        found["frozen"] &= (values > 0.05 * high) & (values < 0.98 * high)
    if rests and dead.any():
        note(f"{quoted(source.label)} is often zero. That was taken as true: check its plot.")
        dead[:] = False
    return found


def _checked(
    own: Rates, others: Sequence[Rates], keep: Collection[str], note: Note
) -> dict[str, Mask]:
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
