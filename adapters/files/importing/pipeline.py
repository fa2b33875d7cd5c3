"""Sources to one history: clean, resample, fill, and add up."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import pairwise

import numpy as np
import pandas as pd

from adapters.files.importing.changes import ChangeLog
from adapters.files.importing.cleaning import Cleaned, Samples, clean, extremes
from adapters.files.importing.mapping import Source
from adapters.files.importing.similar_days import fill_from_similar_days
from adapters.files.tables.cells import listed
from adapters.files.tables.grid import grid_edges, onto_grid
from adapters.files.tables.options import MAX_YEARS, Note
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.table import utc_index
from adapters.files.tables.units import POINT_UNITS
from controller.calendar import DAY, Array
from controller.errors import InputError
from controller.plant.validity import LOADS


@dataclass(frozen=True)
class Settings:
    zone: tzinfo
    step_minutes: int = 60
    fill_long_gaps: bool = False
    keep: Collection[str] = ()
    """Validity rules not to apply."""


@dataclass(frozen=True)
class Comparison:
    """One source in internal units, thinned for a plot."""

    point: str
    label: str
    before: tuple[Seconds, Array]
    after: tuple[Seconds, Array]
    filled: tuple[Seconds, Array]


@dataclass(frozen=True)
class Imported:
    history: pd.DataFrame
    changes: pd.DataFrame
    comparisons: list[Comparison]


def _follow_on(parts: list[Cleaned]) -> list[Cleaned]:
    """A point's sources that never overlap are one meter under several names."""
    parts = sorted(parts, key=lambda part: part.samples.starts[0])
    if len(parts) == 1 or any(a.samples.ends[-1] > b.samples.starts[0] for a, b in pairwise(parts)):
        return parts
    columns = ((p.samples.starts, p.samples.ends, p.samples.values, *p.before) for p in parts)
    starts, ends, values, times, before = map(np.concatenate, zip(*columns, strict=True))
    label = " then ".join(part.label for part in parts)
    samples = Samples(starts, ends, values)
    return [replace(parts[0], label=label, samples=samples, before=(times, before))]


def _check_sum(point: str, parts: list[Cleaned], note: Note) -> None:
    labels = [part.label for part in parts]
    if len(set(labels)) < len(labels) or point not in (*LOADS, "grid"):
        raise InputError(f"{point} is mapped to {listed(labels)} for the same times. Keep one.")
    note(f"{point} is the sum of {listed(labels)}, and is empty wherever one of them is.")


def _edges(parts: list[Cleaned], settings: Settings) -> Seconds:
    first = int(min(part.samples.starts[0] for part in parts))
    last = int(max(part.samples.ends[-1] for part in parts))
    if last - first > MAX_YEARS * 366 * DAY:
        raise InputError(f"Together the files span over the limit of {MAX_YEARS} years. Use fewer.")
    return grid_edges(first, last, 60 * settings.step_minutes, settings.zone)


def _resample(
    part: Cleaned, edges: Seconds, settings: Settings, log: ChangeLog
) -> tuple[Array, Comparison]:
    starts = edges[:-1]
    values, short = onto_grid(part.samples.starts, part.samples.ends, part.samples.values, edges)
    gaps = np.isnan(values)
    if gaps.all():
        raise InputError(f"{listed([part.label])} has too few usable values to fill one interval.")
    if settings.fill_long_gaps:
        values = fill_from_similar_days(starts, values, settings.zone)
    long = gaps & ~np.isnan(values)
    masks = {"filled_short": short, "filled_long": long, "gap": gaps & ~long}
    log.add((part.point, part.label), masks, (starts, edges[1:]))
    filled = extremes(starts[short | long], values[short | long])
    return values, Comparison(part.point, part.label, part.before, extremes(starts, values), filled)


def build_history(sources: Sequence[Source], settings: Settings, note: Note) -> Imported:
    log = ChangeLog()
    cleaned = [clean(source, settings.keep, log, note) for source in sources]
    edges = _edges(cleaned, settings)
    points, comparisons = {}, []
    for point in dict.fromkeys([*POINT_UNITS, *(part.point for part in cleaned)]):
        if own := [part for part in cleaned if part.point == point]:
            parts = _follow_on(own)
            if len(parts) > 1:
                _check_sum(point, parts, note)
            resampled = [_resample(part, edges, settings, log) for part in parts]
            points[point] = np.sum([values for values, _ in resampled], axis=0)
            comparisons += [comparison for _, comparison in resampled]
            if np.isnan(points[point]).all():
                raise InputError(f"The columns mapped to {point} are never all known. Map fewer.")
    history = pd.DataFrame(points, utc_index(edges[:-1]))
    known = np.flatnonzero(history.notna().any(axis=1))
    return Imported(history.iloc[known[0] : known[-1] + 1], log.table(), comparisons)
