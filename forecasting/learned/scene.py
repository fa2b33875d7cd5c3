"""The recent past and the horizon on the site's days, which loads that end together share."""

from functools import cached_property

import numpy as np
import pandas as pd

from forecasting.learned.air import Air
from forecasting.learned.clock import Clock
from forecasting.learned.readings import Readings
from forecasting.learned.trace import Trace
from forecasting.learned.trust import measure_trust
from forecasting.learned.weather import possible, trusted
from forecasting.series import HOUR, WEEK, bridged, column, first_second
from forecasting.types import Array
from forecasting.weather_record import RECORD_HOURS, age_hours

_SENSOR_SILENCE = 12 * HOUR


class Scene:
    """`issue` is the first row after `recent`, and `targets` are the horizon's rows."""

    def __init__(
        self, clock: Clock, recent: Readings, past: pd.DataFrame, ahead: pd.DataFrame
    ) -> None:
        self.step = step = recent.step
        now = _within_reach(clock, first_second(ahead), recent.end, step)
        self._slots = slots = clock.slots(
            np.arange(recent.start, now + len(ahead) * step, step), step
        )
        self.days = days = clock.days_of(slots, step)
        self.issue = int(slots[len(recent.load) - 1]) + 1 - days.first * days.per_day
        self.targets = np.maximum(slots[-len(ahead) :] - days.first * days.per_day, self.issue)
        start = first_second(past)
        self._past, self._rows = past, slice((recent.start - start) // step, (now - start) // step)
        self._outdoor = self._joined(ahead, "outdoor")
        self._wet_bulb = self._joined(ahead, "wet_bulb")
        self.has_outdoor, self.has_wet_bulb = map(self._is_sensed, (self._outdoor, self._wet_bulb))
        self.covered = np.isfinite(bridged(self._outdoor, days.rows(6))[self.targets])
        """Which targets have a temperature forecast."""
        self._age_hours = age_hours(ahead)
        self._airs: dict[tuple[bool, bool], Air] = {}

    def place(self, values: Array) -> Array:
        return self.days.place(self._slots[: len(values)], values)

    def air(self, *, ahead: bool, humid: bool) -> Air:
        if (ahead, humid) not in self._airs:
            outdoor, wet_bulb = (
                self._believed[0]
                if ahead
                else (self._before(self.issue, v) for v in (self._outdoor, self._wet_bulb))
            )
            self._airs[ahead, humid] = Air(self.days, outdoor, wet_bulb if humid else None)
        return self._airs[ahead, humid]

    @property
    def doubt(self) -> Array:
        """The sigma of each target's temperature."""
        return self._believed[1]

    @cached_property
    def _believed(self) -> tuple[tuple[Array, Array], Array]:
        first, days, targets = self.targets[0], self.days, self.targets
        outdoor, wet_bulb = self._outdoor.copy(), self._wet_bulb.copy()
        measured = self._before(first, outdoor)
        trace = Trace(measured, days)
        record = [self._placed_record(name) for name in RECORD_HOURS]
        trust = measure_trust(measured, trace, record, days, targets, self._age_hours)
        forecast = bridged(outdoor, days.rows(6))[targets] - trust.bias
        outdoor[targets] = trust.believed(forecast, trace, targets)
        if self.has_wet_bulb:
            trace = Trace(self._before(first, wet_bulb), days)
            wet_bulb[targets] = trust.believed(wet_bulb[targets], trace, targets)
        return (outdoor, wet_bulb), trust.doubt

    def _placed_record(self, name: str) -> Array:
        return self.place(possible(column(self._past, name)[self._rows]))

    def _joined(self, ahead: pd.DataFrame, name: str) -> Array:
        measured, expected = column(self._past, name)[self._rows], column(ahead, name)
        values = np.full(len(self._slots), np.nan)
        values[: len(measured)] = measured
        values[-len(expected) :] = expected
        if np.isnan(values).all():
            return np.full(len(self.days), np.nan)
        return trusted(self.days.place(self._slots, values), self.days)

    @staticmethod
    def _before(row: int, values: Array) -> Array:
        return np.where(np.arange(len(values)) < row, values, np.nan)

    def _is_sensed(self, values: Array) -> bool:
        first = max(0, self.issue - _SENSOR_SILENCE // self.step)
        return bool(np.isfinite(values[first : self.issue]).any())


def _within_reach(clock: Clock, now: int, last_seen: int, step: int) -> int:
    """After a long silence, the same weekday and hour of the second week of it."""
    shift = max(0, (now - last_seen) // WEEK - 1) * WEEK
    if not shift:
        return now
    earlier, later = clock.slots(np.array([now - shift, now]), step)
    return now - shift + int(later - earlier) * step - shift
