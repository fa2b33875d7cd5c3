"""Monte Carlo estimate of the chance that each coming hour is one of the system's peaks.

Loads are logarithms, in tables of days by clock hours. Within the grid operator's forecast,

    load = forecast + its median error at that hour + an AR(1) error starting from the latest one.

On later days the daily peak varies around that of recent weeks. An hour's chance is the share of
scenarios in which it is its day's highest, and that day is among the season's highest.
"""

import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import lfilter

from controller.calendar import Array, Mask

RECENT_DAYS = 21
_SCENARIOS = 1000
_MAX_DAYS, _MAX_HOURS = 400, 10 * 24
# Defaults until a week of data is on record: the hourly change in the forecast's error, and the
# spread of daily peaks around their mean.
_MIN_DAYS, _HOURLY_MOVE, _DAILY_SPREAD = 7, 0.007, 0.05
# The AR(1) coefficients of the hourly forecast error and of the daily peak.
_HOURLY_AR, _DAILY_AR = 0.95, 0.75
# The mean also drifts up or down with the season, by this share of the daily spread per day.
_SEASON_DRIFT = 0.05
_SIGMA_PER_MAD = 1.4826


@dataclass(frozen=True)
class SystemDays:
    """Each table has a row for each day, from some weeks ago to the season's last."""

    load: Array
    """The measured load, which is NaN from the present hour on."""
    forecast: Array
    may_peak: Mask
    """The hours that count in the season."""
    is_weekend: Mask
    now: int
    """The index of the present hour in the flattened tables."""


@cache
def _draws() -> tuple[Array, Array, Array]:
    """Random draws with a fixed seed, so that a step can be replayed and its odds are stable."""
    random = np.random.default_rng(0)
    hourly = random.standard_t(5, (_SCENARIOS, _MAX_HOURS))
    return hourly, random.normal(size=(_SCENARIOS, _MAX_DAYS)), random.normal(size=(_SCENARIOS, 1))


def _ar1(first: Array | float, shocks: Array, coefficient: float) -> Array:
    left = coefficient ** np.arange(1, shocks.shape[1] + 1)
    return np.asarray(first * left + lfilter([1.0], [1.0, -coefficient], shocks, axis=1))


def _median(values: Array, axis: int | None = None) -> Array:
    """The median ignoring NaN, or zero where every value is NaN."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.asarray(np.nan_to_num(np.nanmedian(values, axis=axis)))


def _coming_hours(days: SystemDays, count: int) -> Array:
    """The load of the next `count` hours in each scenario."""
    today = days.now // 24
    errors = (days.load - days.forecast)[max(today - RECENT_DAYS, 0) : today + 1]
    is_enough = np.isfinite(errors).sum() >= 24 * _MIN_DAYS
    usual = _median(errors, axis=0) if is_enough else np.zeros(24)
    left = (errors - usual).ravel()[: (len(errors) - 1) * 24 + days.now % 24]
    move = _SIGMA_PER_MAD * _median(np.abs(np.diff(left))) if is_enough else _HOURLY_MOVE
    known = np.flatnonzero(np.isfinite(left))
    age = len(left) - 1 - known[-1] if known.size else 0
    latest = left[known[-1]] * _HOURLY_AR**age if known.size else 0.0
    shocks = max(float(move), _HOURLY_MOVE / 10) * _draws()[0][:, :count]
    expected = (days.forecast + usual).ravel()[days.now : days.now + count]
    return np.asarray(expected + _ar1(latest, shocks, _HOURLY_AR))


def _later_peaks(days: SystemDays, last_peak: Array, first: int) -> Array:
    """Each scenario's daily peaks from day `first` on. `last_peak` is the previous day's."""
    today, count = days.now // 24, len(days.load) - first
    rows = slice(max(today - RECENT_DAYS, 0), today)
    peaks, is_weekend = days.load[rows].max(axis=1), days.is_weekend[rows]
    mean, spread, weekend = float(last_peak.mean()), _DAILY_SPREAD, 0.0
    if np.isfinite(peaks).sum() >= _MIN_DAYS:
        if np.isfinite(peaks[is_weekend]).any():
            weekend = min(float(_median(peaks[is_weekend]) - _median(peaks[~is_weekend])), 0.0)
        peaks = peaks - weekend * is_weekend
        mean = float(_median(peaks))
        spread = _SIGMA_PER_MAD * float(_median(np.abs(peaks - mean)))
    _, daily, drift = _draws()
    shocks = spread * np.sqrt(1 - _DAILY_AR**2) * daily[:, :count]
    start = last_peak[:, None] - weekend * days.is_weekend[first - 1] - mean
    season = _SEASON_DRIFT * spread * drift * np.arange(count)
    level = mean + season + weekend * days.is_weekend[first:]
    return np.asarray(level + _ar1(start, shocks, _DAILY_AR))


def peak_chances(days: SystemDays, peaks: int) -> Array:
    """The chance for each hour from now to the end of the last day that is forecast in full."""
    today, hour = divmod(days.now, 24)
    is_forecast = np.isfinite(days.forecast[today:])
    is_forecast[0, :hour] = True
    ahead = min(int(np.argmin(np.append(is_forecast.all(axis=1), False))), _MAX_HOURS // 24)
    if not ahead:
        return np.zeros(0)
    so_far = np.tile(np.nan_to_num(days.load[today, :hour], nan=-np.inf), (_SCENARIOS, 1))
    near = np.hstack([so_far, _coming_hours(days, 24 * ahead - hour)]).reshape(-1, ahead, 24)
    later = _later_peaks(days, near[:, -1].max(axis=1), today + ahead)
    later = later[:, days.may_peak[today + ahead :].any(axis=1)]
    near = np.where(days.may_peak[today : today + ahead], near, -np.inf)
    past = np.where(days.may_peak[:today], np.nan_to_num(days.load[:today], nan=-np.inf), -np.inf)
    highest = np.sort(np.append(past.max(axis=1), np.full(peaks, -np.inf)))[-peaks:]
    tops = near.max(axis=2)
    candidates = np.hstack([np.tile(highest, (_SCENARIOS, 1)), tops, later])
    threshold = np.partition(candidates, -peaks, axis=1)[:, -peaks, None]
    is_peak = ((tops >= threshold) & np.isfinite(tops))[..., None] & (near == tops[..., None])
    return np.asarray(is_peak.mean(axis=0).ravel()[hour:])
