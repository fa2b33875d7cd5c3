"""Builds one history from the sources: cleans, resamples, fills gaps and adds meters up."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import partial

import numpy as np
import pandas as pd

from adapters.files.importing.changes import ChangeLog
from adapters.files.importing.cleaning import clean
from adapters.files.importing.mapping import Source
from adapters.files.importing.rates import Rates, extremes, rates_of
from adapters.files.importing.similar_days import fill_from_similar_days
from adapters.files.importing.totals import Column, added_up, formula, meters_of
from adapters.files.tables.cells import quoted
from adapters.files.tables.grid import grid_edges, levels_at, onto_grid
from adapters.files.tables.options import MAX_YEARS, Note
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.table import utc_index
from adapters.files.tables.units import ALL_UNITS
from controller.calendar import DAY, HOUR, Array
from controller.errors import InputError

Curve = tuple[Seconds, Array]


@dataclass(frozen=True)
class Settings:
    zone: tzinfo
    step_minutes: int = 60
    fill_long_gaps: bool = False
    keep: Collection[str] = ()
    """Validity rules not to apply."""


@dataclass(frozen=True)
class Comparison:
    """One source, or a total, in internal units, thinned for a plot."""

    point: str
    label: str
    before: Curve | None
    after: Curve
    filled: Curve


@dataclass(frozen=True)
class Imported:
    history: pd.DataFrame
    changes: pd.DataFrame
    comparisons: list[Comparison]


def _cleaned(sources: list[Source], settings: Settings, log: ChangeLog, note: Note) -> list[Rates]:
    if all(source.sign < 0 for source in sources):  # These meters use the opposite sign.
        sources = [replace(s, sign=1, scale=-s.scale) for s in sources]
    parts = [rates_of(source, log, note) for source in sources]
    for part in parts:
        # A machine that stays off has nothing more to log.
        if part.on_change and (part.values[-1] == 0 or part.source.logged):
            part.ends[-1] = max(other.ends[-1] for other in parts)
    if sources[0].point in ALL_UNITS:
        clean(parts, settings.keep, log, note)
    return meters_of(parts, note)


def _edges(parts: list[Rates], settings: Settings) -> Seconds:
    first = int(min(part.starts[0] for part in parts))
    last = int(max(part.ends[-1] for part in parts))
    if last - first > MAX_YEARS * 366 * DAY:
        raise InputError(f"Together the files span over the limit of {MAX_YEARS} years. Use fewer.")
    return grid_edges(first, max(last, first + 1), 60 * settings.step_minutes, settings.zone)


def _with_long_gaps_filled(edges: Seconds, settings: Settings, values: Array) -> Array:
    if not settings.fill_long_gaps:
        return values
    return fill_from_similar_days(edges[:-1], values, settings.zone)


def _resampled(part: Rates, edges: Seconds, settings: Settings) -> Column:
    if part.source.kind == "level":
        values = levels_at(part.ends, part.values, edges[1:], HOUR)
        short = np.zeros(len(values), dtype=bool)
    else:
        values, short = onto_grid(part.starts, part.ends, part.values, edges)
    gaps = np.isnan(values)
    if gaps.all():
        label = quoted(part.source.label)
        raise InputError(f"{label} has too few usable values to fill one interval.")
    if part.source.kind != "level":
        values = _with_long_gaps_filled(edges, settings, values)
    return Column(part.source.sign, values, short, gaps & ~np.isnan(values))


def _plotted(column: Column, starts: Seconds) -> tuple[Curve, Curve]:
    filled = column.short | column.long
    return extremes(starts, column.values), extremes(starts[filled], column.values[filled])


def _point(
    parts: list[Rates], edges: Seconds, settings: Settings, log: ChangeLog
) -> tuple[Array, list[Comparison]]:
    point, starts, spans = parts[0].source.point, edges[:-1], (edges[:-1], edges[1:])
    columns, comparisons = [_resampled(part, edges, settings) for part in parts], []
    for part, column in zip(parts, columns, strict=True):
        masks = {"filled_short": column.short, "filled_long": column.long}
        log.add((point, part.source.label), masks | {"gap": np.isnan(column.values)}, spans)
        label, curves = part.source.label, _plotted(column, starts)
        comparisons.append(Comparison(point, label, part.before, *curves))
    if len(parts) == 1:
        return columns[0].values, comparisons
    label = formula([part.source for part in parts])
    fill = partial(_with_long_gaps_filled, edges, settings)
    total, changes = added_up(point, label, columns, 60 * settings.step_minutes, fill)
    log.add((point, label), changes, spans)
    return total.values, [Comparison(point, label, None, *_plotted(total, starts)), *comparisons]


def build_history(sources: Sequence[Source], settings: Settings, note: Note) -> Imported:
    log = ChangeLog()
    cleaned = {
        point: _cleaned(own, settings, log, note)
        for point in dict.fromkeys([*ALL_UNITS, *(source.point for source in sources)])
        if (own := [source for source in sources if source.point == point])
    }
    edges = _edges([part for parts in cleaned.values() for part in parts], settings)
    points, comparisons = {}, []
    for point, parts in cleaned.items():
        points[point], plots = _point(parts, edges, settings, log)
        comparisons += plots
    history = pd.DataFrame(points, utc_index(edges[:-1]))
    known = np.flatnonzero(history.notna().any(axis=1))
    return Imported(history.iloc[known[0] : known[-1] + 1], log.table(), comparisons)
