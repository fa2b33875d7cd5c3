"""Samples onto a regular grid of intervals."""

from datetime import datetime, timedelta, tzinfo

import numpy as np

from adapters.files.tables.stamps import Seconds
from adapters.files.tables.timeline import usual_step
from controller.calendar import HOUR, Array, Mask
from forecasting.series import bridged

LONGEST_FILLED_GAP = 3 * HOUR


def sample_ends(starts: Seconds) -> Seconds:
    """A sample holds until the next one, unless that is so late that some are missing between."""
    step = usual_step(starts)
    waits = np.diff(starts, append=starts[-1] + step)
    if len(starts) > 3 and np.mean(np.abs(waits - step) <= 0.1 * step) < 0.5 and step < HOUR:
        longest = LONGEST_FILLED_GAP  # A trend that logs only changes.
        return starts + np.where(waits <= longest, waits, step)
    # Where the file changes to another step, a wait is as long as the two before or after it.
    around = np.pad(waits, 2)
    before = (around[:-4] == waits) & (around[1:-3] == waits)
    after = (around[3:-1] == waits) & (around[4:] == waits)
    between = (around[1:-3] == waits) & (around[3:-1] == waits)
    steady = (before | after | between) & (waits <= HOUR)
    lengths = np.where(steady | (waits < 1.5 * step), waits, step)
    if len(starts) > 3 and steady[-2]:
        lengths[-1] = lengths[-2]
    return starts + lengths


def grid_edges(first: int, last: int, step: int, zone: tzinfo) -> Seconds:
    """Edges that enclose `first` to `last` and fall on local midnights."""
    offset = int((datetime.fromtimestamp(first, zone).utcoffset() or timedelta()).total_seconds())
    return np.arange(first - (first + offset) % step, last + step, step, dtype=np.int64)


def interval_means(starts: Seconds, ends: Seconds, values: Array, edges: Seconds) -> Array:
    """Weighted by time. An interval of which less than half is known is NaN."""
    known = np.isfinite(values)
    starts, ends, values = starts[known], ends[known], values[known]
    first = np.searchsorted(edges, starts, side="right") - 1
    counts = np.searchsorted(edges, ends, side="left") - first
    # A piece is the part of one sample that lies in one interval.
    sample = np.repeat(np.arange(len(starts)), counts)
    interval = np.arange(len(sample)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    seconds = np.minimum(ends[sample], edges[interval + 1])
    seconds -= np.maximum(starts[sample], edges[interval])
    covered = np.bincount(interval, seconds, len(edges) - 1)
    means = np.bincount(interval, seconds / covered[interval] * values[sample], len(edges) - 1)
    return np.where(2 * covered >= np.diff(edges), means, np.nan)


def levels_at(seconds: Seconds, values: Array, instants: Seconds) -> Array:
    """NaN unless a level was read at the instant, or shortly before and after it."""
    seconds, values = seconds[np.isfinite(values)], values[np.isfinite(values)]
    if not len(seconds):
        return np.full(len(instants), np.nan)
    padded = np.concatenate([[-np.inf], seconds, [np.inf]])
    before = instants - padded[np.searchsorted(padded, instants, side="right") - 1]
    after = padded[np.searchsorted(padded, instants)] - instants
    is_read = (np.minimum(before, after) <= 60) | (before + after <= HOUR / 4)
    return np.where(is_read, np.interp(instants, seconds, values), np.nan)


def onto_grid(starts: Seconds, ends: Seconds, values: Array, edges: Seconds) -> tuple[Array, Mask]:
    """Each interval's mean with short gaps filled linearly, and which intervals were filled."""
    step = int(edges[1] - edges[0])
    measured = interval_means(starts, ends, values, edges)
    own = int(ends[0] - starts[0])
    if step < own <= HOUR and (ends - starts == own).all() and not (np.diff(starts) % own).any():
        # Coarser data is filled at its own step and then held, so every step sees the same energy.
        own_edges = np.arange(starts[0], ends[-1] + 1, own)
        coarse = bridged(interval_means(starts, ends, values, own_edges), LONGEST_FILLED_GAP // own)
        filled = interval_means(own_edges[:-1], own_edges[1:], coarse, edges)
    else:
        filled = bridged(measured, LONGEST_FILLED_GAP // step)
    return filled, np.isnan(measured) & ~np.isnan(filled)
