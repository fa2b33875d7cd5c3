"""The effects of the calendar and the temperature on a load, which are the same at every lead."""

from dataclasses import dataclass

import numpy as np

from forecasting.learned.air import Air
from forecasting.learned.clock import DAY_TYPES, HOLIDAY, Days
from forecasting.learned.decomposition import trailing_mean
from forecasting.learned.ridge import ridge
from forecasting.types import Array

_DEGREES = 25.0
_HALF_LIFE_DAYS = 120
_DRIFT_REMOVED = 0.8


def _calendar_terms(per_day: int) -> Array:
    """Regression terms by day type and time of day. Larger terms are penalised less, so a day type
    without data resembles the other working days or days off."""
    week = Days(0, np.arange(DAY_TYPES), per_day)
    hours = np.arange(len(week)) % per_day * 24 / per_day
    distance = np.abs((hours[:, None] - np.arange(24) + 12) % 24 - 12)
    hourly = np.maximum(1 - distance, 0)
    off = week.off[:, None]
    own_day = np.repeat(np.eye(DAY_TYPES), per_day, axis=0)
    each_day = (own_day[:, :, None] * week.harmonics[:, None, :]).reshape(len(week), -1)
    terms = np.hstack([3 * hourly, hourly * off, week.harmonics * off, 0.3 * each_day])
    return terms.reshape(DAY_TYPES, per_day, -1)


def _knots(air: Air) -> Array:
    known = [values for values in (air.outdoor, air.wet_bulb) if values is not None]
    return np.asarray(np.nanquantile(known, [0.2, 0.5, 0.8], axis=1).T)


def _weather_terms(air: Air, knots: Array) -> Array:
    """The terms are piecewise linear in temperature and its recent means, so extrapolation is
    linear. Dry air has no humidity term, since moisture is a load only when it condenses."""
    dry, days = air.dry_means, air.days
    linear = dry - knots[0, 1]
    hinges = np.maximum(dry[:3, None] - knots[0, :, None], 0).reshape(9, -1)
    by_time = np.vstack([days.harmonics.T[1:], days.off])
    terms = [linear, hinges, linear[0] * by_time, hinges[1] * by_time]
    if air.wet_means is not None:
        terms.append(np.maximum(air.wet_means[:, None] - knots[1, :, None], 0).reshape(9, -1))
    return np.asarray(np.concatenate(terms).T / _DEGREES)


@dataclass(frozen=True)
class LoadShapes:
    weekday: Array
    """By day type and time of day: the departure from the mean day."""
    knots: Array
    slopes: Array

    def calendar(self, days: Days) -> Array:
        return self.weekday[days.types].ravel()

    def response(self, air: Air) -> Array:
        """The part of the load that the temperature explains."""
        return _weather_terms(air, self.knots) @ self.slopes


def fit_shapes(load: Array, air: Air | None, days: Days) -> LoadShapes:
    """Fits mostly to departures from the past week's mean, so a slow drift has little effect."""
    table = _calendar_terms(days.per_day)
    terms = table[days.types].reshape(len(days), -1)
    known = np.isfinite(load)
    knots = np.empty(0)
    if air is not None:
        knots = _knots(air)
        terms = np.hstack([terms, _weather_terms(air, knots)])
    augmented = np.column_stack([terms, load])[known]
    augmented -= augmented.mean(axis=0)
    augmented -= _DRIFT_REMOVED * trailing_mean(augmented, days.rows(168))
    age_days = (np.flatnonzero(known)[-1] - np.flatnonzero(known)) / days.per_day
    weights = (0.5 ** (age_days / _HALF_LIFE_DAYS) + 0.05) * 24 / days.per_day
    if air is not None:
        weights *= np.where(np.isfinite(air.outdoor[known]), 1.0, 0.05)
    fitted = ridge(augmented[:, :-1], augmented[:, -1], weights, 1.0)
    by_type = table @ fitted[: table.shape[2]]
    return LoadShapes(by_type - by_type[:HOLIDAY].mean(axis=0), knots, fitted[table.shape[2] :])
