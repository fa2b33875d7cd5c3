"""Combines the meters of a point that is mapped several times: joined, added or subtracted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from adapters.files.importing.mapping import Source
from adapters.files.importing.rates import Rates
from adapters.files.tables.cells import listed
from adapters.files.tables.grid import LONGEST_FILLED_GAP
from adapters.files.tables.options import Note
from adapters.files.tables.units import ALL_UNITS
from controller.calendar import Array, Mask
from controller.errors import InputError
from controller.plant import validity
from controller.plant.points import LEVELS, LOADS
from forecasting.series import bridged


@dataclass(frozen=True)
class Column:
    """A value for each row of the history, with masks of the filled short and long gaps."""

    sign: int
    values: Array
    short: Mask
    long: Mask


def formula(sources: Sequence[Source]) -> str:
    terms = (f"{'+' if source.sign > 0 else '-'} {source.label}" for source in sources)
    return " ".join(terms).removeprefix("+ ")


def _joined(parts: list[Rates]) -> list[Rates]:
    """Joins sources that never overlap, since they are one meter under several names."""
    ordered = sorted(parts, key=lambda part: part.starts[0])
    if len(parts) < 2 or any(a.ends[-1] > b.starts[0] for a, b in pairwise(ordered)):
        return parts
    columns = ((part.starts, part.ends, part.values, *part.before) for part in ordered)
    starts, ends, values, times, before = map(np.concatenate, zip(*columns, strict=True))
    label = " then ".join(part.source.label for part in ordered)
    return [Rates(replace(ordered[0].source, label=label), starts, ends, values, (times, before))]


def meters_of(parts: list[Rates], note: Note) -> list[Rates]:
    """Returns the meters to add, followed by the meters to subtract."""
    by_sign = ([part for part in parts if part.source.sign == sign] for sign in (1, -1))
    meters = [meter for same_sign in by_sign for meter in _joined(same_sign)]
    if len(meters) > 1:
        point, labels = parts[0].source.point, [meter.source.label for meter in meters]
        if len(set(labels)) < len(labels) or ALL_UNITS.get(point) not in ("kW", "kWh"):
            raise InputError(f"{point} is mapped to {listed(labels)} for the same times. Keep one.")
        added, taken = ([m.source.label for m in meters if m.source.sign == s] for s in (1, -1))
        made = f"the sum of {listed(added)}" if len(added) > 1 else listed(added)
        made += f" less {listed(taken)}" if taken else ""
        note(f"{point} is {made}, and is empty wherever one of them is.")
    return meters


def _roughness(values: Array) -> float:
    changes = np.diff(values)
    return float(np.nanmean(changes**2)) if np.isfinite(changes).any() else np.inf


def _badly_filled(total: Array, filled: Mask, columns: list[Column]) -> Mask:
    """Marks filled gaps that make the total jump, or whose meter is less steady than the total."""
    measured = _roughness(np.where(filled, np.nan, total))
    jumps = np.diff(total, prepend=np.nan, append=np.nan) ** 2 > 9 * measured
    found = np.zeros(len(total), dtype=bool)
    for column in columns:
        is_rough = measured < _roughness(column.values)
        for first, after in zip(*validity.runs(column.short | column.long), strict=True):
            found[first:after] |= is_rough or jumps[first : after + 1].any()
    return found


def added_up(
    point: str,
    label: str,
    columns: list[Column],
    step: int,
    fill_long_gaps: Callable[[Array], Array],
) -> tuple[Column, dict[str, Mask]]:
    """The total, and what was changed in it.

    Where machines share a load, their total is steadier than any one. A gap in one is then filled
    in the total: that machine's own readings say nothing of whether another had taken over.
    """
    values = np.sum([column.sign * column.values for column in columns], axis=0)
    if np.isnan(values).all():
        raise InputError(f"The columns mapped to {point} are never all known. Map fewer.")
    short = np.any([column.short for column in columns], axis=0)
    long = np.any([column.long for column in columns], axis=0)
    changes = {"impossible": np.zeros(len(values), dtype=bool)}
    if point in (*LOADS, *LEVELS):
        changes["impossible"] = validity.impossible_in_series(point, values)
        if changes["impossible"].sum() > np.isfinite(values).sum() / 2:
            raise InputError(f"{point} = {label} is mostly below zero. Check the signs and units.")
        changes["below_zero"] = (values < 0) & ~changes["impossible"]
        values = np.where(changes["impossible"], np.nan, np.maximum(values, 0.0))
    refill = _badly_filled(values, short | long, columns)
    refill |= changes["impossible"] & (point not in LEVELS)
    line = fill_long_gaps(bridged(np.where(refill, np.nan, values), LONGEST_FILLED_GAP // step))
    changes["filled_total"] = refill & np.isfinite(line)
    values = np.where(changes["filled_total"], line, values)
    return Column(1, values, short | changes["filled_total"], long), changes
