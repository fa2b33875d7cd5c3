"""Resamples values onto a regular grid of intervals."""

from datetime import datetime, timedelta, tzinfo

import numpy as np

from adapters.files.tables.stamps import Seconds
from controller.calendar import HOUR, Array, Mask
from controller.plant.holding import HeldSamples
from forecasting.series import bridged

LONGEST_FILLED_GAP = 3 * HOUR
_INTERVALS_AT_ONCE = 1000


def grid_edges(first: int, last: int, step: int, zone: tzinfo) -> Seconds:
    """Edges that enclose `first` to `last` and fall on local midnights."""
    offset = int((datetime.fromtimestamp(first, zone).utcoffset() or timedelta()).total_seconds())
    return np.arange(first - (first + offset) % step, last + step, step, dtype=np.int64)


def interval_means(starts: Seconds, ends: Seconds, values: Array, edges: Seconds) -> Array:
    """Averages as the daemon does, in chunks so that years of minute data need little memory."""
    means = [np.zeros(0)]
    for first in range(0, len(edges) - 1, _INTERVALS_AT_ONCE):
        own = edges[first : first + _INTERVALS_AT_ONCE + 1]
        near = np.arange(np.searchsorted(ends, own[0], "right"), np.searchsorted(starts, own[-1]))
        near = near[np.isfinite(values[near])]
        held = HeldSamples(starts[near].astype(float), ends[near].astype(float), values[near])
        means.append(held.means(own.astype(float)))
    return np.concatenate(means)


def levels_at(seconds: Seconds, values: Array, instants: Seconds, within: int = HOUR // 4) -> Array:
    """A level is NaN unless read at the instant, or on both sides at most `within` s apart."""
    seconds, values = seconds[np.isfinite(values)], values[np.isfinite(values)]
    if not len(seconds):
        return np.full(len(instants), np.nan)
    padded = np.concatenate([[-np.inf], seconds, [np.inf]])
    before = instants - padded[np.searchsorted(padded, instants, side="right") - 1]
    after = padded[np.searchsorted(padded, instants)] - instants
    is_read = (np.minimum(before, after) <= 60) | (before + after <= within)
    return np.where(is_read, np.interp(instants, seconds, values), np.nan)


def onto_grid(starts: Seconds, ends: Seconds, values: Array, edges: Seconds) -> tuple[Array, Mask]:
    """Each interval's mean with short gaps filled linearly, and which intervals were filled."""
    step = int(edges[1] - edges[0])
    measured = interval_means(starts, ends, values, edges)
    own = int(ends[0] - starts[0])
    is_misaligned = step < own or (step == own and (starts[0] - edges[0]) % step)
    is_regular = own <= HOUR and (ends - starts == own).all()
    if is_misaligned and is_regular and not (np.diff(starts) % own).any():
        # Coarser data is filled at its own step and then held, so every step sees the same energy.
        own_edges = np.arange(starts[0], ends[-1] + 1, own)
        coarse = bridged(interval_means(starts, ends, values, own_edges), LONGEST_FILLED_GAP // own)
        filled = interval_means(own_edges[:-1], own_edges[1:], coarse, edges)
    else:
        filled = bridged(measured, LONGEST_FILLED_GAP // step)
    return filled, np.isnan(measured) & ~np.isnan(filled)
