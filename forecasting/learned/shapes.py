"""The two things that shape a load whatever the lead: the calendar and the temperature."""

from dataclasses import dataclass

import numpy as np

from forecasting.learned.air import Air
from forecasting.learned.clock import DAY_TYPES, HOLIDAY, Days
from forecasting.learned.ridge import ridge
from forecasting.learned.trace import trailing_mean
from forecasting.types import Array

_DEGREES = 25.0
_HALF_LIFE_DAYS = 120
_DRIFT_REMOVED = 0.8


def _calendar_terms(per_day: int) -> Array:
    """By day type and time of day. A term's size sets how little the penalty holds it back, so a
    day that has not been seen yet looks like the others of its kind."""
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
    """Piecewise linear in the temperature and its recent means, so it extrapolates in a line.
    Moisture costs cooling only once it condenses on the coils, so it has no term when dry."""
    dry, days = air.dry_means, air.days
    plain = dry - knots[0, 1]
    bent = np.maximum(dry[:3, None] - knots[0, :, None], 0).reshape(9, -1)
    by_time = np.vstack([days.harmonics.T[1:], days.off])
    terms = [plain, bent, plain[0] * by_time, bent[1] * by_time]
    if air.wet_means is not None:
        terms.append(np.maximum(air.wet_means[:, None] - knots[1, :, None], 0).reshape(9, -1))
    return np.asarray(np.concatenate(terms).T / _DEGREES)


@dataclass(frozen=True)
class Shapes:
    weekday: Array
    """By day type and time of day: the departure from the mean day."""
    knots: Array
    slopes: Array

    def calendar(self, days: Days) -> Array:
        return self.weekday[days.types].ravel()

    def response(self, air: Air) -> Array:
        """The part of the load that the temperature explains."""
        return _weather_terms(air, self.knots) @ self.slopes


def fit_shapes(load: Array, air: Air | None, days: Days) -> Shapes:
    """Fitted mostly to departures from the past week's mean, so a slow drift teaches little."""
    table = _calendar_terms(days.per_day)
    terms = table[days.types].reshape(len(days), -1)
    known = np.isfinite(load)
    knots = np.empty(0)
    if air is not None:
        knots = _knots(air)
        terms = np.hstack([terms, _weather_terms(air, knots)])
    both = np.column_stack([terms, load])[known]
    both -= both.mean(axis=0)
    both -= _DRIFT_REMOVED * trailing_mean(both, days.rows(168))
    age_days = (np.flatnonzero(known)[-1] - np.flatnonzero(known)) / days.per_day
    weights = (0.5 ** (age_days / _HALF_LIFE_DAYS) + 0.05) * 24 / days.per_day
    if air is not None:
        weights *= np.where(np.isfinite(air.outdoor[known]), 1.0, 0.05)
    fitted = ridge(both[:, :-1], both[:, -1], weights, 1.0)
    by_type = table @ fitted[: table.shape[2]]
    return Shapes(by_type - by_type[:HOLIDAY].mean(axis=0), knots, fitted[table.shape[2] :])
