"""Defines which hours can be a system peak, and finds the peaks in a load record."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from controller.calendar import HOUR, Array, Timeline, month_span
from controller.market.days import day_number
from controller.market.tariff.cycles import month_count, month_named
from controller.market.tariff.periods import Period


@dataclass(frozen=True)
class PeakRules:
    period: Period = field(default_factory=Period)
    """The months and hours in which a peak can fall."""
    count: int = 1
    """The number of peaks in a season, one from each of its highest days."""
    is_monthly: bool = True
    """Whether each month is its own season. If not, consecutive months of `period` form one."""
    minutes: int = 60
    """The length of a peak."""

    def _is_in(self, count: int) -> bool:
        return any(count % 12 + 1 in window.months for window in self.period.windows)

    @property
    def season_months(self) -> int:
        return 1 if self.is_monthly else sum(map(self._is_in, range(12)))

    def season_of(self, month: str, zone: str) -> tuple[int, int] | None:
        first = last = month_count(month)
        if not self._is_in(first):
            return None
        if self.season_months == 12:
            first, last = first - first % 12, first - first % 12 + 11
        while 1 < self.season_months < 12 and self._is_in(first - 1):
            first -= 1
        while 1 < self.season_months < 12 and self._is_in(last + 1):
            last += 1
        return month_span(month_named(first), zone)[0], month_span(month_named(last), zone)[1]

    def seasons(self, timeline: Timeline) -> list[tuple[int, int]]:
        found = {self.season_of(month, timeline.zone) for month in timeline.months}
        return sorted(season for season in found if season)

    def peaks(
        self, timeline: Timeline, load: Array, season: tuple[int, int]
    ) -> list[tuple[int, int]]:
        """The start and end of each of the season's peaks, judged by the load known so far."""
        seconds = 60 * max(self.minutes, timeline.step_minutes)
        counts = timeline.between(*season) & self.period.covers(timeline) & np.isfinite(load)
        starts = (timeline.instants - timeline.clock % seconds)[counts]
        means = pd.Series(load[counts]).groupby([timeline.day[counts], starts]).mean()
        highest = means.sort_values(ascending=False, kind="stable").groupby(level=0).head(1)
        return sorted((start, start + seconds) for _, start in highest.index[: self.count])


def hour_table(timeline: Timeline, values: Array, first: date, days: int) -> Array:
    """The mean in each clock hour of `days` days from `first`, or NaN where there is no data."""
    cell = timeline.clock // HOUR - 24 * day_number(first)
    known = np.isfinite(values) & (cell >= 0) & (cell < 24 * days)
    sums, counts = (np.bincount(cell[known], w, 24 * days) for w in (values[known], None))
    return np.reshape(sums / np.where(counts, counts, np.nan), (days, 24))
