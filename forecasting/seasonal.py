"""Completing a series that follows the day and the week: price, carbon or temperature."""

import numpy as np
import pandas as pd

from forecasting.series import DAY, HOUR, bridged, column, interpolated, step_seconds
from forecasting.types import Array

_WEEKS = 4
_LONGEST_BRIDGE = 6 * HOUR
_FADE = 12 * HOUR
_MARKET_FADE = 48 * HOUR
_SHAPE_KEPT = 0.5
_LARGEST_RESIDUAL = 5.0
"""As a multiple of the past week's median residual."""


def _known_median(rows: Array) -> Array:
    """Each column's median, NaN if it has no value. Far faster than numpy's `nanmedian`."""
    ordered = np.sort(rows, axis=0)
    count = np.isfinite(rows).sum(axis=0)
    columns = np.arange(rows.shape[1])
    return np.asarray((ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2)


def _usual_week(window: Array, per_day: int, weekly: bool) -> Array:
    """Predicts the week after `window`. Medians keep a spike from being repeated."""
    days = window.reshape(-1, per_day)
    day = _known_median(days[-7:])
    day = interpolated(np.where(np.isnan(day), _known_median(days), day))
    week = np.tile(day, 7)
    if weekly:
        weeks = days.reshape(_WEEKS, 7, per_day)
        own_day = _known_median(weeks.transpose(1, 0, 2).reshape(7, -1))
        departures = (weeks - own_day.reshape(_WEEKS, 1, per_day)).reshape(_WEEKS, -1)
        week += np.nan_to_num(_known_median(departures))
    return week


def _lasting_residual(residuals: Array, per_day: int) -> Array:
    """The part of the last day's residuals that is likely to recur: their level, and some of their
    shape. A fixed tariff seldom has any, so its rare exceptions are not repeated."""
    limit = _LARGEST_RESIDUAL * np.median(np.abs(residuals[np.isfinite(residuals)]))
    day = residuals[-per_day:].clip(-limit, limit)
    level = np.median(day[np.isfinite(day)])
    return np.asarray(level + _SHAPE_KEPT * np.nan_to_num(day - level))


def complete(past: Array, published: Array, step: int, *, weekly: bool) -> Array:
    """`published` with its gaps filled, or all NaN if no value was ever known.

    A short gap is bridged. Otherwise the value is the past week's usual one at that time of day,
    plus the latest residual, fading. A `weekly` series also gets the weekday's usual departure, and
    the last day's residuals, which fade more slowly.
    """
    if np.isfinite(published).all():
        return published
    series = np.concatenate([past, published])
    known = np.isfinite(series)
    if not known.any():
        return np.full(len(published), np.nan)
    end = len(series) - int(known[::-1].argmax())
    per_day = DAY // step
    size = _WEEKS * 7 * per_day
    recent = np.where(known[:end][-size:], series[:end][-size:], np.nan)
    window = np.concatenate([np.full(size - len(recent), np.nan), recent])
    week = _usual_week(window, per_day, weekly)
    beyond = np.arange(len(past), len(series)) - end
    day_before = window[-per_day:] - week[-per_day:]
    residual = np.median(day_before[np.isfinite(day_before)][-max(1, 3 * HOUR // step) :])
    fading = np.where(beyond < 0, 0.0, np.exp(-(np.abs(beyond) + 1) * step / _FADE))
    usual = week[beyond % len(week)] + residual * fading
    if weekly:
        lasting = _lasting_residual(window[-len(week) :] - week, per_day)[beyond % per_day]
        slowly = np.where(beyond < 0, 0.0, np.exp(-(np.abs(beyond) + 1) * step / _MARKET_FADE))
        usual += lasting * slowly * (1 - fading**2)
    given = bridged(series[max(0, len(past) - per_day) :], _LONGEST_BRIDGE // step)
    given = given[-len(published) :]
    return np.where(np.isfinite(given), given, usual)


def completed(past: pd.DataFrame, ahead: pd.DataFrame, name: str, *, weekly: bool) -> Array:
    """One point over the horizon: what `ahead` holds of it, and the rest from `complete`."""
    published = column(ahead, name)
    if np.isfinite(published).all() or (name not in past.columns and name not in ahead.columns):
        return published
    return complete(column(past, name), published, step_seconds(ahead), weekly=weekly)
