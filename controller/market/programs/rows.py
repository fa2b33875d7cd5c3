"""Equation 9: the delivery of an event hour as a linear function of the planned grid load."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from controller.calendar import Array, Ints, Timeline
from controller.market.grid_record import GridRecord, intervals_of
from controller.market.programs.baseline import Baseline, by_day


@dataclass(frozen=True)
class Rows:
    """`weights @ planned grid + known_kw`."""

    weights: Array
    known_kw: Array

    def at(self, grid_kw: Array) -> Array:
        found: Array = self.weights @ grid_kw + self.known_kw
        return found


@dataclass(frozen=True)
class GridView:
    """The grid load as recorded constants before a timeline and as variables within it."""

    timeline: Timeline
    record: GridRecord
    typical_kw: Callable[[], Array]
    """The typical load by clock hour, used for past hours that have no record."""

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

    def _unplanned_kw(self, hours: Ints, clock_hours: Ints, natural_kw: Array) -> Array:
        rows = self.means(hours.reshape(-1, 1), np.broadcast_to(clock_hours, hours.shape).ravel())
        return np.reshape(rows.at(natural_kw), hours.shape)

    def deliveries(
        self,
        rule: Baseline,
        hours: Sequence[int],
        event_days: frozenset[date],
        natural_kw: Array,
        *,
        may_raise: bool,
    ) -> Rows:
        """The baseline minus the load, for each event hour.

        `natural_kw` is the load without the programme, and is used to choose the highest days.
        Unless `may_raise` is set, future baseline hours are fixed at it whatever the plan does.
        """
        zone, count = self.timeline.zone, len(hours)
        starts = np.zeros((count, max(rule.days, rule.weekend_days)), dtype=np.int64)
        shares, clock, row = np.zeros(starts.shape), np.zeros(count, dtype=np.int64), 0
        loads = partial(self._unplanned_kw, natural_kw=natural_kw)
        for day, _, own in by_day(hours, zone):
            drawn = rule.drawn_from(day, own, event_days, zone, loads)[own]
            rows, width = slice(row, row + len(own)), drawn.shape[1]
            starts[rows, :width], shares[rows, :width], clock[rows] = drawn, 1 / width, own
            row = rows.stop
        baseline = self.means(starts, clock, shares)
        load = self.means(np.array(hours, dtype=np.int64)[:, None], clock)
        known = baseline.known_kw - load.known_kw
        if may_raise:
            return Rows(baseline.weights - load.weights, known)
        return Rows(-load.weights, known + baseline.weights @ natural_kw)
