"""The regressions' inputs: one row for each pair of an issue time and a target time.

Features are in units of their series' typical departure. Multiplying a feature by a larger
factor weakens the ridge penalty on it.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.learned.air import Air
from forecasting.learned.decomposition import LONG_DAYS, Decomposition, running_sum
from forecasting.learned.scales import Scales, Weather
from forecasting.series import Integers
from forecasting.types import Array

_LARGEST_FEATURE = 10.0
# The shares of a departure that persist in the baseline, which dominates when history is short.
_DAY_PERSISTENCE, _STEP_PERSISTENCE = 0.8, 0.9
PRIOR_ERROR_SLOPES = (0.1, 0.05, 0.1, 0.1, 0.0, 0.1)
"""Prior slopes of log sigma on the first columns of `FeatureRows.error_features`: errors are larger
while a load is rising, high or volatile."""


@dataclass(frozen=True)
class FeatureRows:
    """The log forecast is `baseline` plus a weighted sum of all products of `features` and
    `harmonics`, so each feature's weight varies smoothly with the time of day."""

    baseline: Array
    features: Array
    harmonics: Array
    error_features: Array
    """The predictors of the error's size, other than the forecast itself."""


class Features:
    def __init__(self, load: Array, air: Air, scales: Scales, weather: Weather) -> None:
        days = air.days
        self._days, self._scales = days, scales
        self.logs = scales.to_log(load)
        self._calendar = scales.shapes.calendar(days)
        self._load = Decomposition(self.logs - self._calendar, days)
        self._drifts = self._load.drift(4), self._load.drift(LONG_DAYS)
        self._weekday = self._load.weekday_departure(4)
        departure = self._load.departure / scales.departure
        changes = np.diff(departure, prepend=departure[0])
        self._volatility = np.array([running_sum(np.abs(v)) for v in (changes, departure)])
        self._air = [] if weather is Weather.NONE else air.decomposed
        self._response = None
        if weather is Weather.FORECAST:
            self._response = Decomposition(scales.shapes.response(air), days)

    def rows(self, issues: Integers, targets: Integers) -> FeatureRows:
        load, days, scales = self._load, self._days, self._scales
        # A live forecast has one issue time, whose features are computed once and broadcast.
        now = issues[:1] if (issues == issues[:1]).all() else issues
        latest = load.latest(issues, targets)
        hours = (targets - issues) * 24 / days.per_day
        baseline = load.usual[latest] + self._calendar[targets]
        today = load.mean_before(now, days.per_day)
        baseline += _DAY_PERSISTENCE * today * np.exp(-hours / 48)
        last_step = load.departure[now - 1] - _DAY_PERSISTENCE * today
        baseline += _STEP_PERSISTENCE * last_step * np.exp(-hours / 6)
        columns = self._load_columns(now, targets, latest)
        if self._response is not None:
            columns += self._response_columns(self._response, now, targets, latest)
        season = 2 * np.pi * (days.first + targets / days.per_day) / 365.25
        others = [np.ones(1), 1.2 * np.sin(season), 1.2 * np.cos(season)]
        if self._air:
            outdoor, *humid = self._air
            level = (outdoor.level[now - 1] - scales.outdoor_level) * 0.6
            lags = [*outdoor.lag_features(now, latest), level]
            lags += [wet.mean_before(now, days.rows(h)) for wet in humid for h in (0, 6, 24)]
            others += [column * (1.3 / scales.outdoor_departure) for column in lags]
        features = _stacked(columns + others, len(targets))
        features[:, : len(columns)] /= scales.departure
        harmonics = np.hstack([days.harmonics[targets], days.harmonics[issues, 1:3]])
        harmonics[:, 1:] *= 0.7
        features.clip(-_LARGEST_FEATURE, _LARGEST_FEATURE, out=features)
        return FeatureRows(baseline, features, harmonics, self._error_features(now, targets))

    def _load_columns(self, now: Integers, targets: Integers, latest: Integers) -> list[Array]:
        load, days = self._load, self._days
        last = now - 1
        week = 7 * days.per_day
        week_before = targets - week * ((targets - now) // week + 1)
        return [
            *load.lag_features(now, latest),
            *(drift[rows] for drift in self._drifts for rows in (latest, last - days.per_day)),
            *(2 * self._weekday[np.maximum(rows, 0)] for rows in (week_before, last - week)),
            *(2 * self._calendar[rows] for rows in (targets, last)),
            0.6 * (load.level[last] - self._scales.level),
            load.usual[latest] - load.level[last],
        ]

    def _response_columns(
        self, response: Decomposition, now: Integers, targets: Integers, latest: Integers
    ) -> list[Array]:
        """The load above the usual that temperature explains, near the target and in the past."""
        days = self._days
        # Departures are relative to a moving mean, so add its change since the issue time.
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

    def _error_features(self, now: Integers, targets: Integers) -> Array:
        days = self._days
        kinds = np.array([[0], [0], [0], [1], [1]])
        starts = np.maximum(now - [[days.rows(hours)] for hours in (3, 24, 168, 24, 336)], 0)
        recent = (self._volatility[kinds, now] - self._volatility[kinds, starts]) / (now - starts)
        raised = [self._load.mean_before(now, days.rows(hours)) for hours in (3, 24)]
        columns = [*(np.clip(r / self._scales.departure, -3, 3) / 2 for r in raised)]
        columns += [*np.log(recent + 0.02), np.log1p(targets - now), days.off[targets]]
        return _stacked([*columns, *days.harmonics[targets, 1:].T], len(targets))


def _stacked(columns: list[Array], count: int) -> Array:
    stacked = np.empty((len(columns), count))
    for row, column in enumerate(columns):
        stacked[row] = column
    return stacked.T
