"""What the regressions see: one row for each pair of an issue time and a target time.

Features are in units of their series' typical departure. The larger the factor on one, the less
the ridge penalty holds it back.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.learned.air import Air
from forecasting.learned.scales import Scales, Weather
from forecasting.learned.trace import LONG_DAYS, Trace, distinct_issues
from forecasting.series import Integers
from forecasting.types import Array

_LARGEST_FEATURE = 10.0
# The guess, which is all there is with little history, carries on these shares of a departure.
_TODAY_LASTS, _LATEST_LASTS = 0.8, 0.9
EXPECTED_UNREST = (0.1, 0.05, 0.1, 0.1, 0.0, 0.1)
"""The slopes of log sigma on the first columns of `Rows.unrest`, until a site shows its own:
errors are larger while a load is rising, high or restless."""


@dataclass(frozen=True)
class Rows:
    """The forecast, in logs, is `guess` plus a weighted sum of every product of one of `features`
    and one of `waves`. So each feature's weight varies smoothly with the time of day."""

    guess: Array
    features: Array
    waves: Array
    unrest: Array
    """What the size of the error depends on, but for the forecast itself."""


class Features:
    def __init__(self, load: Array, air: Air, scales: Scales, weather: Weather) -> None:
        days = air.days
        self._days, self._scales = days, scales
        self.logs = scales.to_log(load)
        self._calendar = scales.shapes.calendar(days)
        self._own = Trace(self.logs - self._calendar, days)
        self._drifts = self._own.drift(4), self._own.drift(LONG_DAYS)
        self._weekday = self._own.weekday_departure(4)
        self._restless = self._restlessness()
        self._air = [] if weather is Weather.NONE else air.traces
        self._response = None
        if weather is Weather.FORECAST:
            self._response = Trace(scales.shapes.response(air), days)

    def rows(self, issues: Integers, targets: Integers) -> Rows:
        own, days, scales = self._own, self._days, self._scales
        now = distinct_issues(issues)
        latest = own.latest(issues, targets)
        hours = (targets - issues) * 24 / days.per_day
        guess = own.usual[latest] + self._calendar[targets]
        today = own.mean_before(now, days.per_day)
        guess += _TODAY_LASTS * today * np.exp(-hours / 48)
        guess += (
            _LATEST_LASTS * (own.departure[now - 1] - _TODAY_LASTS * today) * np.exp(-hours / 6)
        )
        columns = self._own_columns(now, targets, latest)
        if self._response is not None:
            columns += self._response_columns(self._response, now, targets, latest)
        season = 2 * np.pi * (days.first + targets / days.per_day) / 365.25
        others = [np.ones(1), 1.2 * np.sin(season), 1.2 * np.cos(season)]
        if self._air:
            outdoor, *humid = self._air
            level = (outdoor.level[now - 1] - scales.outdoor_level) * 0.6
            memory = [*outdoor.memory(now, latest), level]
            memory += [wet.mean_before(now, days.rows(h)) for wet in humid for h in (0, 6, 24)]
            others += [column * (1.3 / scales.outdoor_departure) for column in memory]
        features = _stacked(columns + others, len(targets))
        features[:, : len(columns)] /= scales.departure
        waves = np.hstack([days.harmonics[targets], days.harmonics[issues, 1:3]])
        waves[:, 1:] *= 0.7
        features.clip(-_LARGEST_FEATURE, _LARGEST_FEATURE, out=features)
        return Rows(guess, features, waves, self._unrest(now, targets))

    def _own_columns(self, now: Integers, targets: Integers, latest: Integers) -> list[Array]:
        own, days = self._own, self._days
        last = now - 1
        week = 7 * days.per_day
        week_before = targets - week * ((targets - now) // week + 1)
        return [
            *own.memory(now, latest),
            *(drift[rows] for drift in self._drifts for rows in (latest, last - days.per_day)),
            *(2 * self._weekday[np.maximum(rows, 0)] for rows in (week_before, last - week)),
            *(2 * self._calendar[rows] for rows in (targets, last)),
            0.6 * (own.level[last] - self._scales.level),
            own.usual[latest] - own.level[last],
        ]

    def _response_columns(
        self, response: Trace, now: Integers, targets: Integers, latest: Integers
    ) -> list[Array]:
        """How much more load than usual the temperature calls for, ahead and behind."""
        days = self._days
        # Departures are measured from a mean that, days ahead, has moved since the issue.
        moved = response.usual[np.maximum(targets - days.per_day, 0)] - response.usual[latest]
        ahead = [
            response.mean_before(targets + 1, days.rows(hours)) + moved for hours in (0, 3, 12)
        ]
        spans = days.rows(2), days.rows(8)
        ahead += [
            response.mean_before(np.minimum(targets + 1 + n, len(days)), n) + moved for n in spans
        ]
        behind = [response.mean_before(now, days.rows(hours)) for hours in (0, 6, 24, 96)]
        return [1.5 * column for column in (*ahead, *behind, response.departure[latest])]

    def _restlessness(self) -> Array:
        """Running sums of the departure's changes and of its size."""
        departure = self._own.departure / self._scales.departure
        sums = np.zeros((2, len(departure) + 1))
        np.cumsum(np.abs(departure[1:] - departure[:-1]), out=sums[0, 2:])
        np.cumsum(np.abs(departure), out=sums[1, 1:])
        return sums

    def _unrest(self, now: Integers, targets: Integers) -> Array:
        days = self._days
        kinds = np.array([[0], [0], [0], [1], [1]])
        starts = np.maximum(now - [[days.rows(hours)] for hours in (3, 24, 168, 24, 336)], 0)
        recent = (self._restless[kinds, now] - self._restless[kinds, starts]) / (now - starts)
        raised = [self._own.mean_before(now, days.rows(hours)) for hours in (3, 24)]
        columns = [*(np.clip(r / self._scales.departure, -3, 3) / 2 for r in raised)]
        columns += [*np.log(recent + 0.02), np.log1p(targets - now), days.off[targets]]
        return _stacked([*columns, *days.harmonics[targets, 1:].T], len(targets))


def _stacked(columns: list[Array], count: int) -> Array:
    stacked = np.empty((len(columns), count))
    for row, column in enumerate(columns):
        stacked[row] = column
    return stacked.T
