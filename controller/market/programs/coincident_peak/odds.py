"""The chance that each coming hour is one of the system's peaks, from simulated futures.

Loads are in logarithms, in tables of days by clock hours. Where the operator's forecast reaches,

    load = forecast + its usual error at that hour + an error that fades from the latest one,

and on later days the daily peak wanders around that of the last weeks. An hour's chance is the
share of the futures in which it is its day's highest, and the day is among the highest.
"""

import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import lfilter

from controller.calendar import Array, Mask

RECENT_DAYS = 21
_FUTURES = 1000
_MOST_DAYS, _MOST_HOURS = 400, 10 * 24
# Until a week of errors is on record: how far a forecast's error moves in an hour, and how far
# one day's peak lies from the weeks' mean.
_FEWEST_DAYS, _HOURLY_MOVE, _DAILY_SPREAD = 7, 0.007, 0.05
# The share of an error that is left an hour later, and of a hot spell a day later.
_HOURLY_MEMORY, _DAILY_MEMORY = 0.95, 0.75
# The season moves the mean too, by this share of the days' spread in a day, up or down.
_SEASON_DRIFT = 0.05
_NORMAL_PER_MEDIAN = 1.4826


@dataclass(frozen=True)
class SystemDays:
    """Each table has a row for each day, from some weeks ago to the season's last."""

    load: Array
    """NaN from now on."""
    forecast: Array
    may_peak: Mask
    """The hours that count in the season."""
    is_weekend: Mask
    now: int
    """The position of the present hour, counting along the rows."""


@cache
def _draws() -> tuple[Array, Array, Array]:
    """The same each time, so that a step can be replayed and its odds do not flicker."""
    random = np.random.default_rng(0)
    hourly = random.standard_t(5, (_FUTURES, _MOST_HOURS))
    return hourly, random.normal(size=(_FUTURES, _MOST_DAYS)), random.normal(size=(_FUTURES, 1))


def _fading(first: Array | float, shocks: Array, memory: float) -> Array:
    left = memory ** np.arange(1, shocks.shape[1] + 1)
    return np.asarray(first * left + lfilter([1.0], [1.0, -memory], shocks, axis=1))


def _median(values: Array, axis: int | None = None) -> Array:
    """Zero where nothing is known."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.asarray(np.nan_to_num(np.nanmedian(values, axis=axis)))


def _coming_hours(days: SystemDays, count: int) -> Array:
    """For each future, the next `count` hours."""
    today = days.now // 24
    errors = (days.load - days.forecast)[max(today - RECENT_DAYS, 0) : today + 1]
    is_enough = np.isfinite(errors).sum() >= 24 * _FEWEST_DAYS
    usual = _median(errors, axis=0) if is_enough else np.zeros(24)
    left = (errors - usual).ravel()[: (len(errors) - 1) * 24 + days.now % 24]
    move = _NORMAL_PER_MEDIAN * _median(np.abs(np.diff(left))) if is_enough else _HOURLY_MOVE
    known = np.flatnonzero(np.isfinite(left))
    age = len(left) - 1 - known[-1] if known.size else 0
    latest = left[known[-1]] * _HOURLY_MEMORY**age if known.size else 0.0
    shocks = max(float(move), _HOURLY_MOVE / 10) * _draws()[0][:, :count]
    expected = (days.forecast + usual).ravel()[days.now : days.now + count]
    return np.asarray(expected + _fading(latest, shocks, _HOURLY_MEMORY))


def _later_peaks(days: SystemDays, last_peak: Array, first: int) -> Array:
    """For each future, the peaks from day `first` on. `last_peak` is that of the day before."""
    today, count = days.now // 24, len(days.load) - first
    rows = slice(max(today - RECENT_DAYS, 0), today)
    peaks, is_weekend = days.load[rows].max(axis=1), days.is_weekend[rows]
    mean, spread, weekend = float(last_peak.mean()), _DAILY_SPREAD, 0.0
    if np.isfinite(peaks).sum() >= _FEWEST_DAYS:
        if np.isfinite(peaks[is_weekend]).any():
            weekend = min(float(_median(peaks[is_weekend]) - _median(peaks[~is_weekend])), 0.0)
        peaks = peaks - weekend * is_weekend
        mean = float(_median(peaks))
        spread = _NORMAL_PER_MEDIAN * float(_median(np.abs(peaks - mean)))
    _, daily, drift = _draws()
    shocks = spread * np.sqrt(1 - _DAILY_MEMORY**2) * daily[:, :count]
    start = last_peak[:, None] - weekend * days.is_weekend[first - 1] - mean
    season = _SEASON_DRIFT * spread * drift * np.arange(count)
    level = mean + season + weekend * days.is_weekend[first:]
    return np.asarray(level + _fading(start, shocks, _DAILY_MEMORY))


def peak_chances(days: SystemDays, peaks: int) -> Array:
    """For each hour from now to the end of the last day that is forecast in full."""
    today, hour = divmod(days.now, 24)
    is_forecast = np.isfinite(days.forecast[today:])
    is_forecast[0, :hour] = True
    ahead = min(int(np.argmin(np.append(is_forecast.all(axis=1), False))), _MOST_HOURS // 24)
    if not ahead:
        return np.zeros(0)
    so_far = np.tile(np.nan_to_num(days.load[today, :hour], nan=-np.inf), (_FUTURES, 1))
    near = np.hstack([so_far, _coming_hours(days, 24 * ahead - hour)]).reshape(-1, ahead, 24)
    later = _later_peaks(days, near[:, -1].max(axis=1), today + ahead)
    later = later[:, days.may_peak[today + ahead :].any(axis=1)]
    near = np.where(days.may_peak[today : today + ahead], near, -np.inf)
    past = np.where(days.may_peak[:today], np.nan_to_num(days.load[:today], nan=-np.inf), -np.inf)
    highest = np.sort(np.append(past.max(axis=1), np.full(peaks, -np.inf)))[-peaks:]
    tops = near.max(axis=2)
    rivals = np.hstack([np.tile(highest, (_FUTURES, 1)), tops, later])
    bar = np.partition(rivals, -peaks, axis=1)[:, -peaks, None]
    is_peak = ((tops >= bar) & np.isfinite(tops))[..., None] & (near == tops[..., None])
    return np.asarray(is_peak.mean(axis=0).ravel()[hour:])
