"""The intervals before now, held in memory as the store has them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from adapters.store import Database, intervals
from adapters.store.intervals import Series
from controller.calendar import DAY, Array, Timeline
from controller.plant.equipment import Plant
from controller.plant.points import levels_of, points_of
from controller.plant.site_meter import electric_kw
from controller.site import Site
from forecasting.learned import HISTORY_DAYS
from forecasting.weather_record import RECORD_HOURS

PAST_DAYS = HISTORY_DAYS + 30


def series_names(site: Site) -> list[str]:
    return [*points_of(site.plant), "grid_peak", "system_forecast", *RECORD_HOURS]


@dataclass(frozen=True)
class Past:
    plant: Plant
    timeline: Timeline
    series: Mapping[str, Series]
    """A tank's value is its level at the interval's end."""

    @classmethod
    def load(cls, db: Database, site: Site, now: int, revision: int | None = None) -> "Past":
        timeline = site.timeline(now - PAST_DAYS * DAY, now)
        series = {p: intervals.load(db, p, timeline, revision) for p in series_names(site)}
        return cls(site.plant, timeline, series)

    def moved_to(self, db: Database, site: Site, now: int) -> "Past":
        """Advances the window to `now`, and reads only the new intervals from the store."""
        passed, step = now - self.timeline.end, self.timeline.step_seconds
        if not 0 <= passed < PAST_DAYS * DAY or passed % step or site.plant != self.plant:
            return Past.load(db, site, now)
        added, series = site.timeline(self.timeline.end, now), {}
        for point, old in self.series.items():
            new = intervals.load(db, point, added)
            values = np.append(old.values[added.count :], new.values)
            series[point] = Series(values, np.append(old.trusted[added.count :], new.trusted))
        return Past(self.plant, replace(self.timeline, start=self.timeline.start + passed), series)

    def copy(self) -> "Past":
        series = {p: Series(s.values.copy(), s.trusted.copy()) for p, s in self.series.items()}
        return Past(self.plant, self.timeline, series)

    def row_of(self, instant: float) -> int:
        """The row of an instant, clipped to the timeline. The timeline's end counts as a row."""
        row = int(instant - self.timeline.start) // self.timeline.step_seconds
        return min(max(row, 0), self.timeline.count)

    def rows(self, first: int, after: int) -> Timeline:
        start = self.timeline.start + first * self.timeline.step_seconds
        return replace(self.timeline, start=start, count=after - first)

    def usable(self, point: str) -> Array:
        """NaN marks unknown or rejected values. Unmeasured `electric` is derived."""
        if point != "electric":
            return self.series[point].usable
        return electric_kw(self.plant, lambda p: self.series[p].usable, self.timeline.step_hours)

    def with_electric(self) -> "Past":
        """A view with derived `electric`. It is never stored, so it reflects later corrections."""
        electric, values = self.usable("electric"), self.series["electric"].values
        derived = Series(np.where(np.isnan(electric), values, electric), np.isfinite(electric))
        return Past(self.plant, self.timeline, {**self.series, "electric": derived})

    def frame(self, site: Site) -> pd.DataFrame:
        """The past as in a backtest: from the first known row, without points that have no data."""
        left_out, levels = {"plant", "generation", *site.unused_points}, levels_of(site.plant)
        series = self.with_electric().series
        known = {p: s for p, s in series.items() if p not in left_out and s.trusted.any()}
        firsts = (int(s.trusted.argmax()) for p, s in known.items() if p not in levels)
        first = min(firsts, default=self.timeline.count)
        columns = {p: s.usable[first:] for p, s in ({"grid": series["grid"]} | known).items()}
        return pd.DataFrame(columns, self.rows(first, self.timeline.count).index)
