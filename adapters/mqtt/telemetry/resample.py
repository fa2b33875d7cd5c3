"""Samples, in order of time, onto a timeline: flows, counters and the meter's peaks."""

import numpy as np

from controller.calendar import HOUR, Array, Timeline


def flow_means(times: Array, values: Array, timeline: Timeline, period: float) -> Array:
    """Each sample holds until the next, or its interval's end. An interval without any takes the
    sample before it, if that one's `period` covers it whole: so hourly data fills four quarters."""
    means = np.full(timeline.count, np.nan)
    if not len(times):
        return means
    step, ends = timeline.step_seconds, timeline.instants + timeline.step_seconds
    before = np.searchsorted(times, timeline.instants) - 1
    covered = (before >= 0) & (times[before] + period >= ends)
    means[covered] = values[before[covered]]

    inside = (times >= timeline.start) & (times < timeline.end)
    times, values = times[inside], values[inside]
    rows = ((times - timeline.start) // step).astype(int)
    held = np.minimum(np.append(times[1:], np.inf), ends[rows]) - times
    total = np.bincount(rows, held, timeline.count)
    weighted = np.bincount(rows, values * (held / total[rows]), timeline.count)
    return np.where(total > 0, weighted, means)


def counter_rates(times: Array, totals: Array, period: float) -> Array:
    """The flow from each reading of a counter to the next. NaN after the last, where the counter
    was reset, and over a silence so long that a peak could hide in it."""
    spans, gains = np.diff(times), np.diff(totals)
    is_sound = (gains >= 0) & (spans <= 1.5 * period)
    return np.append(np.where(is_sound, gains * HOUR / spans, np.nan), np.nan)[: len(times)]


def rate_means(times: Array, rates: Array, timeline: Timeline) -> Array:
    """Means of `counter_rates` over the known part of each interval, if that is half or more."""
    if len(times) < 2:
        return np.full(timeline.count, np.nan)
    edges = np.append(timeline.instants, timeline.end)

    def summed(per_second: Array) -> Array:
        running = np.append(0.0, np.cumsum(per_second[:-1] * np.diff(times)))
        return np.asarray(np.diff(np.interp(edges, times, running)))

    known = summed(np.isfinite(rates).astype(float))
    means = summed(np.nan_to_num(rates)) / np.maximum(known, 1e-9)
    return np.where(known >= timeline.step_seconds / 2, means, np.nan)


def meter_timeline(timeline: Timeline, meter_minutes: int | None) -> Timeline | None:
    """The meter's own intervals, where several of them make a step."""
    if not meter_minutes or meter_minutes >= timeline.step_minutes:
        return None
    if timeline.step_minutes % meter_minutes:
        return None
    count = timeline.count * timeline.step_minutes // meter_minutes
    return Timeline(timeline.start, count, meter_minutes, timeline.zone)
