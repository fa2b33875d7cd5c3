"""The recent past and the horizon on one grid, shared by loads whose readings end together."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecasting.learned.air import Air
from forecasting.learned.clock import Clock
from forecasting.learned.decomposition import Decomposition
from forecasting.learned.history import LoadHistory
from forecasting.learned.weather import calibrate, mask_faulty, mask_impossible
from forecasting.series import HOUR, WEEK, bridged, column, first_second
from forecasting.types import Array
from forecasting.weather_record import RECORD_HOURS, age_hours

_SENSOR_TIMEOUT = 12 * HOUR


class CorrectedWeather(NamedTuple):
    outdoor: Array
    wet_bulb: Array
    sigma: Array


class ForecastWindow:
    """`issue` is the first row after `recent`, and `targets` are the horizon's rows."""

    def __init__(
        self, clock: Clock, recent: LoadHistory, past: pd.DataFrame, ahead: pd.DataFrame
    ) -> None:
        self.step = step = recent.step
        now = _capped_start(clock, first_second(ahead), recent.end, step)
        seconds = np.arange(recent.start, now + len(ahead) * step, step)
        self._slots = slots = clock.slots(seconds, step)
        self.days = days = clock.days_of(slots, step)
        self.issue = int(slots[len(recent.load) - 1]) + 1 - days.first * days.per_day
        self.targets = np.maximum(slots[-len(ahead) :] - days.first * days.per_day, self.issue)
        start = first_second(past)
        self._past, self._rows = past, slice((recent.start - start) // step, (now - start) // step)
        self._outdoor = self._joined(ahead, "outdoor")
        self._wet_bulb = self._joined(ahead, "wet_bulb")
        self.has_outdoor, self.has_wet_bulb = map(self._is_live, (self._outdoor, self._wet_bulb))
        self.covered = np.isfinite(bridged(self._outdoor, days.rows(6))[self.targets])
        """True for each target that has a temperature forecast."""
        self._age_hours = age_hours(ahead)
        self._airs: dict[tuple[bool, bool], Air] = {}

    def place(self, values: Array) -> Array:
        return self.days.place(self._slots[: len(values)], values)

    def air(self, *, ahead: bool, humid: bool) -> Air:
        if (ahead, humid) not in self._airs:
            if ahead:
                outdoor, wet_bulb, _ = self.corrected
            else:
                outdoor = _before(self.issue, self._outdoor)
                wet_bulb = _before(self.issue, self._wet_bulb)
            self._airs[ahead, humid] = Air(self.days, outdoor, wet_bulb if humid else None)
        return self._airs[ahead, humid]

    @cached_property
    def corrected(self) -> CorrectedWeather:
        first, days, targets = self.targets[0], self.days, self.targets
        outdoor, wet_bulb = self._outdoor.copy(), self._wet_bulb.copy()
        measured = _before(first, outdoor)
        series = Decomposition(measured, days)
        record = [
            self.place(mask_impossible(column(self._past, n)[self._rows])) for n in RECORD_HOURS
        ]
        calibration = calibrate(measured, series, record, targets, self._age_hours)
        forecast = bridged(outdoor, days.rows(6))[targets] - calibration.bias
        outdoor[targets] = calibration.correct(forecast, series, targets)
        if self.has_wet_bulb:
            series = Decomposition(_before(first, wet_bulb), days)
            wet_bulb[targets] = calibration.correct(wet_bulb[targets], series, targets)
        return CorrectedWeather(outdoor, wet_bulb, calibration.sigma)

    def _joined(self, ahead: pd.DataFrame, name: str) -> Array:
        measured, expected = column(self._past, name)[self._rows], column(ahead, name)
        values = np.full(len(self._slots), np.nan)
        values[: len(measured)] = measured
        values[-len(expected) :] = expected
        if np.isnan(values).all():
            return np.full(len(self.days), np.nan)
        return mask_faulty(self.days.place(self._slots, values), self.days)

    def _is_live(self, values: Array) -> bool:
        first = max(0, self.issue - _SENSOR_TIMEOUT // self.step)
        return bool(np.isfinite(values[first : self.issue]).any())


def _before(row: int, values: Array) -> Array:
    return np.where(np.arange(len(values)) < row, values, np.nan)


def _capped_start(clock: Clock, now: int, last_seen: int, step: int) -> int:
    """Moves `now` back to the second week of a long outage, keeping the local weekday and hour."""
    shift = max(0, (now - last_seen) // WEEK - 1) * WEEK
    if not shift:
        return now
    earlier, later = clock.slots(np.array([now - shift, now]), step)
    return now - shift + int(later - earlier) * step - shift
