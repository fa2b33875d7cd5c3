"""A series split into what is usual for the time of day, and its departure from that."""

from functools import lru_cache

import numpy as np

from forecasting.learned.clock import Days
from forecasting.series import Integers, interpolated, repeated_daily
from forecasting.types import Array

USUAL_DAYS = 14
LONG_DAYS = 42

_SPAN_EDGES_HOURS = (1, 2, 5, 11, 17, 23, 26, 38, 62, 158)


def running_sum(values: Array) -> Array:
    """Entry n is the sum of the rows before row n."""
    sums = np.zeros(len(values) + 1)
    values.cumsum(out=sums[1:])
    return sums


def trailing_mean(values: Array, count: int) -> Array:
    """The mean of each row and the `count` - 1 before it, or as many as there are."""
    sums = values.cumsum(axis=0)
    sums[count:] -= sums[:-count].copy()
    return np.asarray((sums.T / np.minimum(np.arange(1, len(values) + 1), count)).T)


@lru_cache(maxsize=8)
def _span_edges(per_day: int) -> Integers:
    return np.unique([0, 1, 2, *(round(hours * per_day / 24) for hours in _SPAN_EDGES_HOURS)])


class Decomposition:
    """An `issue` is the first row not yet seen, and a `target` is at or after it."""

    def __init__(self, values: Array, days: Days) -> None:
        self.per_day = per_day = days.per_day
        known = np.isfinite(values).reshape(-1, per_day)
        self._sums = np.where(known, values.reshape(-1, per_day), 0.0).cumsum(axis=0)
        self._counts = known.cumsum(axis=0, dtype=float)
        self.usual = usual = _fill_gaps(self._mean_of_days(USUAL_DAYS), per_day)
        self.level = trailing_mean(self.usual, per_day)
        departure = values - np.concatenate([np.full(per_day, np.nan), usual[:-per_day]])
        self.measured = np.isfinite(departure)
        self.departure = interpolated(departure) if self.measured.any() else np.zeros(len(values))
        self._running = running_sum(self.departure)

    def _mean_of_days(self, count: int) -> Array:
        """Each row's mean over its own and earlier days at that time."""
        sums, counts = self._sums.copy(), self._counts.copy()
        sums[count:] -= self._sums[:-count]
        counts[count:] -= self._counts[:-count]
        return np.asarray(sums / np.where(counts > 0, counts, np.nan)).ravel()

    def drift(self, count: int) -> Array:
        """How far the mean of the last `count` days lies from the usual."""
        drift = self._mean_of_days(count) - self.usual
        return np.where(np.isnan(drift), 0.0, drift)

    def weekday_departure(self, weeks: int) -> Array:
        """Each row's mean departure at that time of the week, over its own and earlier weeks."""
        week = 7 * self.per_day
        total = self.departure.copy()
        for back in range(week, weeks * week, week):
            total[back:] += self.departure[:-back]
        return total / weeks

    def latest(self, issues: Integers, targets: Integers) -> Integers:
        """The last past row at each target's time of day. The padding day ensures it exists."""
        return np.asarray(issues - self.per_day + (targets - issues) % self.per_day)

    def mean_before(self, ends: Integers, count: int) -> Array:
        return (self._running[ends] - self._running[np.maximum(ends - count, 0)]) / count

    def lag_features(self, issues: Integers, latest: Integers) -> list[Array]:
        """Mean departures over ever longer spans back from the issue, then the departures at the
        target's time on the last two days."""
        edges = _span_edges(self.per_day)
        sums = self._running[np.maximum(issues - edges[:, None], 0)]
        return [
            *((sums[:-1] - sums[1:]) / (edges[1:] - edges[:-1])[:, None]),
            self.departure[latest],
            self.departure[np.maximum(latest - self.per_day, 0)],
        ]


def _fill_gaps(usual: Array, per_day: int) -> Array:
    days = usual.reshape(-1, per_day)
    if len(days) > 2 and np.isfinite(days[2:]).all():
        # As a rule, only the padding day and the first day have gaps.
        for day in (1, 0):
            np.copyto(days[day], days[day + 1], where=np.isnan(days[day]))
        return usual
    return repeated_daily(usual, per_day) if np.isfinite(usual).any() else np.zeros(len(usual))
