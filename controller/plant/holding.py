"""How long a sample stays valid, and the resulting means. Times are sorted epoch seconds."""

from dataclasses import dataclass

import numpy as np

from controller.calendar import DAY, HOUR, Array
from controller.plant.points import POSTED

_QUARTER = 900
_EARLY_SECONDS = 2.0
_SCHEDULE_SLACK_SECONDS = 5.0
_METER_REACH, _POSTED_REACH = 3 * HOUR, 4 * DAY
_NIGHT_SECONDS = 18 * HOUR
_LEAST_KNOWN_SHARE = 0.5


@dataclass(frozen=True)
class HeldSamples:
    """Values that are each valid from a start to an end. The spans do not overlap."""

    starts: Array
    ends: Array
    values: Array

    def means(self, edges: Array) -> Array:
        """The mean between each edge and the next, over the part that is known.

        That part must be half or more, so that a brief reading never stands for a long interval.
        An interval in which no value starts must be known throughout.
        """
        count = len(edges) - 1
        if not len(self.starts) or not count:
            return np.full(count, np.nan)
        # Each of the three arrays is sorted, so a stable sort only has to merge them.
        cuts = np.sort(np.concatenate([edges, self.starts, self.ends]), kind="stable")
        cuts = cuts.clip(edges[0], edges[-1])
        cuts = cuts[np.diff(cuts, prepend=-np.inf) > 0]
        which = np.searchsorted(self.starts, cuts[:-1], side="right") - 1
        is_known = (which >= 0) & (cuts[:-1] < self.ends[which])
        rows = np.searchsorted(edges, cuts[:-1][is_known], side="right") - 1
        seconds, values = np.diff(cuts)[is_known], self.values[which[is_known]]
        known = np.bincount(rows, seconds, count)
        means = np.bincount(rows, values * (seconds / known[rows]), count)
        has_own = np.diff(np.searchsorted(self.starts, edges)) > 0
        needed = np.where(has_own, _LEAST_KNOWN_SHARE, 1.0) * np.diff(edges)
        return np.where((known > 0) & (known >= needed), means, np.nan)


def on_time(times: Array) -> Array:
    """Rounds up a time just before a quarter hour, since the sender's clock may be a little off."""
    edges = np.ceil(times / _QUARTER) * _QUARTER
    return np.where(edges - times < _EARLY_SECONDS, edges, times)


def reach(point: str, period: float | None) -> float:
    """The longest time for which `held` keeps a sample valid."""
    if point == "solar":
        return period or _NIGHT_SECONDS
    return period or (_POSTED_REACH if point in POSTED else _METER_REACH)


def held(point: str, times: Array, values: Array, period: float | None) -> HeldSamples:
    """Each sample holds until the next, or until its period ends.

    With no period given it is an hour, and a longer gap within `reach` means that the sender
    reports only changes. A meter that misses a whole number of quarter hours, though, is on a
    schedule and has lost reports. Only the next sample can tell a steady meter from a dead one,
    so the newest holds no longer than its period, except among prices that are mostly sparse.
    """
    starts = on_time(times)
    following = np.append(starts[1:], np.inf)[: len(starts)]
    ends = np.minimum(following, starts + (period or HOUR))
    if period is None and len(starts) > 1:
        gaps = np.diff(starts)
        is_steady = gaps <= (_POSTED_REACH if point in POSTED else _METER_REACH)
        if point not in POSTED:
            off_schedule = np.abs(gaps - _QUARTER * np.round(gaps / _QUARTER))
            is_steady &= off_schedule > _SCHEDULE_SLACK_SECONDS
        elif np.median(gaps) > HOUR:
            ends[-1] = starts[-1] + gaps[is_steady].max(initial=HOUR)
        ends[:-1][is_steady] = starts[1:][is_steady]
    if point == "solar" and period is None:  # an inverter may say nothing from dusk to dawn
        ends = np.where(values > 0, ends, np.minimum(following, starts + _NIGHT_SECONDS))
    return HeldSamples(starts, ends, values)


def counter_flows(times: Array, totals: Array, period: float) -> HeldSamples:
    """The flow from each reading of a counter to the next. There is none where the counter was
    reset, or over a silence so long that a peak could hide in it."""
    spans, gains = np.diff(times), np.diff(totals)
    sound = (gains >= 0) & (spans <= 1.5 * period)
    return HeldSamples(times[:-1][sound], times[1:][sound], gains[sound] * HOUR / spans[sound])
