"""The past grid load: measured where there are readings, and estimated elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from controller.calendar import Array, Ints, Mask, Timeline
from controller.market.tariff import Tariff
from controller.market.tariff.peaks import PeakCorrection, PeakRecord
from controller.plant.equipment import Plant
from controller.plant.generation import cheapest_dispatch
from controller.plant.loads import Conditions, column, grid_load


def typical_by_hour(timeline: Timeline, values: Array) -> Array:
    """The mean at each of the 24 clock hours. It uses weekdays where it can, then all days, and
    then the overall mean."""
    hour, known = timeline.minute_of_day // 60, np.isfinite(values)
    typical = np.full(24, values[known].mean() if known.any() else np.nan)
    for chosen in (known, known & (timeline.weekday < 5)):
        counts = np.bincount(hour[chosen], minlength=24)
        sums = np.bincount(hour[chosen], values[chosen], minlength=24)
        typical = np.where(counts > 0, sums / np.maximum(counts, 1), typical)
    return typical


def no_storage_grid(plant: Plant, tariff: Tariff, conditions: Conditions) -> Array:
    """The grid load if the machines followed the loads, in their merit order at the mean price."""
    known = conditions.price[np.isfinite(conditions.price)]
    prices = tariff.rule_prices(known.mean() if known.size else np.nan)
    return grid_load(plant, conditions, cheapest_dispatch(plant, conditions, prices))


def intervals_of(timeline: Timeline, hours: Ints) -> Ints:
    """The positions of each hour's intervals, on a new last axis. They may lie off the timeline."""
    first = (hours - timeline.start) // timeline.step_seconds
    return first[..., None] + np.arange(60 // timeline.step_minutes)


@dataclass(frozen=True)
class GridRecord:
    plant: Plant
    tariff: Tariff
    timeline: Timeline
    frame: pd.DataFrame
    """One row for each interval of the timeline: `grid`, and the loads to estimate it from.
    `bridged` marks readings that were filled in."""

    @cached_property
    def measured_kw(self) -> Array:
        return column(self.frame, "grid")

    @cached_property
    def _followed_kw(self) -> Array:
        """The grid load if the plant had followed the loads, or the meter's if they are unknown."""
        if np.isnan(column(self.frame, "electric")).all():
            return self.measured_kw
        conditions = self.tariff.priced(self.timeline, Conditions.of(self.frame))
        followed = no_storage_grid(self.plant, self.tariff, conditions)
        return self.measured_kw if np.isnan(followed).all() else followed

    def peaks(self, corrections: Sequence[PeakCorrection]) -> PeakRecord:
        within = column(self.frame, "grid_peak") if "grid_peak" in self.frame.columns else None
        return PeakRecord(self.tariff, self.timeline, self.measured_kw, within, corrections)

    def _pick(self, values: Array, positions: Ints) -> Array:
        inside = (positions >= 0) & (positions < self.timeline.count)
        picked = np.full(positions.shape, np.nan)
        picked[inside] = values[positions[inside]]
        return picked

    def at(self, positions: Ints, clock_hours: Ints) -> tuple[Array, Mask]:
        """Returns the load in these intervals, and which values are estimates. The last resort is
        the typical load at `clock_hours`, so only an empty record gives NaN."""
        values = self._pick(self.measured_kw, positions)
        estimated = np.isnan(values)
        if estimated.any():
            values = np.where(estimated, self._pick(self._followed_kw, positions), values)
        if np.isnan(values).any():
            typical = typical_by_hour(self.timeline, self._followed_kw)
            values = np.where(np.isnan(values), typical[clock_hours], values)
        return values, estimated

    def is_unread(self, hour: int) -> bool:
        positions = intervals_of(self.timeline, np.array(hour))
        return bool(np.isnan(self._pick(self.measured_kw, positions)).any())

    def hour_means(self, hours: Ints, clock_hours: Ints) -> tuple[Array, Mask]:
        """Like `at`, for whole hours that are given by their start times."""
        positions = intervals_of(self.timeline, hours)
        values, estimated = self.at(positions, clock_hours[..., None])
        estimated |= self._pick(column(self.frame, "bridged"), positions) > 0
        return values.mean(axis=-1), np.asarray(estimated.any(axis=-1))
