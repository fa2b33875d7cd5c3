"""Equation 9: the delivery of an event hour as a linear function of the planned grid load."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from controller.calendar import Array, Ints, Timeline, local_time
from controller.market.cbp.baseline import baseline_hours
from controller.market.cbp.program import Program
from controller.market.grid_record import GridRecord, intervals_of


@dataclass(frozen=True)
class Rows:
    """`weights @ planned grid + known_kw`."""

    weights: Array
    known_kw: Array


@dataclass(frozen=True)
class GridView:
    """The grid load around a timeline: constants before it, variables within it."""

    timeline: Timeline
    record: GridRecord
    typical_kw: Callable[[], Array]
    """By clock hour, for a past of which nothing is known."""

    def means(self, hours: Ints, clock_hours: Ints, shares: Array | None = None) -> Rows:
        """The mean load over each row of `hours`, weighted by `shares` if given. Hours past the
        timeline's end add nothing."""
        count, size = self.timeline.count, len(hours)
        positions = intervals_of(self.timeline, hours)
        shares = np.full(hours.shape, 1 / hours.shape[1]) if shares is None else shares
        share = np.broadcast_to(shares[..., None] / positions.shape[2], positions.shape)
        row = np.broadcast_to(np.arange(size)[:, None, None], positions.shape)

        planned = (positions >= 0) & (positions < count)
        weights = np.zeros((size, count))
        weights[row[planned], positions[planned]] = share[planned]

        past = (positions < 0) & (share > 0)
        offset = (self.timeline.start - self.record.timeline.start) // self.timeline.step_seconds
        clock = clock_hours[row[past]]
        values, _ = self.record.at(positions[past] + offset, clock)
        if np.isnan(values).any():
            values = np.where(np.isnan(values), self.typical_kw()[clock], values)
        known = np.bincount(row[past], share[past] * values, minlength=size)
        return Rows(weights, known.astype(np.float64))

    def deliveries(
        self,
        program: Program,
        hours: Sequence[int],
        event_days: frozenset[date],
        natural_kw: Array | None = None,
    ) -> Rows:
        """Baseline less load, for event hours. Given `natural_kw`, future baseline hours count
        at that load whatever the plan does, so that it gains nothing by raising them."""
        zone = self.timeline.zone
        clock = np.array([local_time(hour, zone).hour for hour in hours], dtype=np.int64)
        baseline = self.means(baseline_hours(program, hours, event_days, zone), clock)
        load = self.means(np.array(hours, dtype=np.int64)[:, None], clock)
        known = baseline.known_kw - load.known_kw
        if natural_kw is None:
            return Rows(baseline.weights - load.weights, known)
        return Rows(-load.weights, known + baseline.weights @ natural_kw)
