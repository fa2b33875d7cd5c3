"""One load's history, and the part of it that is used for training."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.series import DAY, WEEK
from forecasting.types import Array

_FIT_DAYS = 413
HISTORY_DAYS = _FIT_DAYS + 14
"""Readings more than this many days before the load's latest reading are never used."""


@dataclass(frozen=True)
class LoadHistory:
    """A load and the temperatures beside it, from the time `start` on. Times are in seconds."""

    start: int
    step: int
    load: Array
    outdoor: Array
    wet_bulb: Array

    @property
    def end(self) -> int:
        return self.start + len(self.load) * self.step

    def between(self, start: int, end: int) -> Self:
        first, last = (max(0, -((self.start - time) // self.step)) for time in (start, end))
        series = (values[first:last] for values in (self.load, self.outdoor, self.wet_bulb))
        return type(self)(self.start + first * self.step, self.step, *series)

    def trimmed(self) -> Self:
        """Drops the unknown loads at both ends."""
        known = np.isfinite(self.load)
        first = last = 0
        if known.any():
            first, last = int(known.argmax()), len(known) - int(known[::-1].argmax())
        return self.between(self.start + first * self.step, self.start + last * self.step)

    def training(self) -> Self:
        """The history up to the last refit. Refits happen at fixed times, so that a restart changes
        no forecast: every two weeks, or more often while the history is short."""
        for period, least_days in ((2 * WEEK, 182), (WEEK, 28), (DAY, 1)):
            refit = self.end // period * period
            before = self.between(refit - _FIT_DAYS * DAY, refit).trimmed()
            if np.count_nonzero(np.isfinite(before.load)) * self.step >= least_days * DAY:
                return before
        return self.between(self.end - _FIT_DAYS * DAY, self.end).trimmed()

    def key(self) -> tuple[object, ...]:
        series = self.load, self.outdoor, self.wet_bulb
        return self.start, self.step, *(values.tobytes() for values in series)
