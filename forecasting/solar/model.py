"""Solar output as a clear-sky curve times a clear-sky index, which is what is forecast."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.special import betaincinv

from forecasting.bands import Z_90, unmeasured_band
from forecasting.series import DAY, HOUR, Integers, column, first_second, step_seconds
from forecasting.solar import clouds
from forecasting.solar.clear_sky import WINDOW_DAYS, clear_sky_curve, uncurtailed
from forecasting.solar.sun import STANDARD_IRRADIANCE, SolarArray
from forecasting.types import Array, Band

_PAST_DAYS = 3 * WINDOW_DAYS
_MEMORY_DAYS = 20.0
_SMOOTHING_HOURS = 1.5
_USUAL_INDEX, _USUAL_DISPERSION, _USUAL_DAYS = 0.7, 0.3, 2.0
"""What is assumed of any site, and how many days of readings that counts for."""
_HIGHEST_INDEX = 2.0
_TWILIGHT_ERROR = 0.04
_PERFORMANCE_RATIO = 0.85
_OVER_RATING = 1.5
_BRIGHTEST = 1500.0
_SKILL_HOURS, _SKILL = (0, 24, 72, 168, 336), (0.65, 0.55, 0.35, 0.08, 0.0)
"""The share of the index's variance that a forecast of irradiance is assumed to explain."""


class _Climate(NamedTuple):
    """The index lies between 0 and `top`. With a mean of m, its variance is
    `dispersion` * m * (`top` - m), so a clear sky is more certain than a broken one."""

    mean: Array
    top: float
    dispersion: float

    def sigma(self, mean: Array) -> Array:
        return np.sqrt(self.dispersion * mean * (self.top - mean))


class LearnedSolar:
    """A pure function of `past` and `ahead`."""

    def __init__(self, array: SolarArray) -> None:
        self._array = array

    def predict(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Band:
        step, count = step_seconds(ahead), len(ahead)
        if "solar" not in past.columns and self._array.latitude is None:
            return unmeasured_band(column(ahead, "solar"), step)
        per_day, rating = DAY // step, self._array.capacity_kw
        output = _possible(column(past, "solar"), _OVER_RATING * (rating or np.inf))
        output = output[-_PAST_DAYS * per_day :]
        # The tables begin at solar midnight, and `now` is the horizon's first place in them.
        now = _PAST_DAYS * per_day + self._since_midnight(output, first_second(ahead), step)
        size = -(-(now + count) // per_day) * per_day
        sky = self._array.clear_sky(first_second(ahead) - now * step, step, size)
        on_array, on_ground = (None, None) if sky is None else sky.reshape(2, -1, per_day)

        def table(before: Array, after: Array) -> Array:
            values = np.full(size, np.nan)
            values[now - len(before) : now + len(after)] = np.concatenate([before, after])
            return values.reshape(-1, per_day)

        measured = table(output, output[:0])
        rated = _PERFORMANCE_RATIO * (rating or 0.0)
        curve = clear_sky_curve(measured, now // per_day, on_array, rated)
        curve = np.minimum(curve, rating or np.inf)
        rows = now + np.flatnonzero(curve.ravel()[now : now + count] > 0)
        if not len(rows):
            return unmeasured_band(column(ahead, "solar"), step)
        index = _index(uncurtailed(measured, curve), curve)
        sky_index = np.full(curve.shape, np.nan)
        if "irradiance" in past.columns or "irradiance" in ahead.columns:
            before = _possible(column(past, "irradiance")[-_PAST_DAYS * per_day :], _BRIGHTEST)
            seen = table(before, before[:0])
            clear = clear_sky_curve(seen, now // per_day, on_ground, STANDARD_IRRADIANCE)
            after = _possible(column(ahead, "irradiance"), _BRIGHTEST)
            sky_index = _index(table(before, after), clear)
        band = _daylight_band(index, sky_index, curve, now, rows)
        whole = np.zeros((len(band), count))
        whole[:, rows - now] = band
        mean, sigma, summed, low, high = whole
        high = np.minimum(high, np.maximum(mean, rating or np.inf))
        return Band(mean, sigma, np.maximum.accumulate(summed) * step / HOUR, low, high)

    def _since_midnight(self, output: Array, now: int, step: int) -> int:
        """In steps. Without a location, noon is the middle of the array's output."""
        per_day = DAY // step
        if self._array.longitude is not None:
            return round((now / DAY + self._array.longitude / 360) * per_day) % per_day
        angles = 2 * np.pi * np.arange(len(output), 0, -1) / per_day
        since_noon = np.angle(np.nan_to_num(output) @ np.exp(1j * angles)) / (2 * np.pi)
        return round(float(since_noon + 0.5) * per_day) % per_day


def _possible(values: Array, highest: float) -> Array:
    """An inverter draws a little at night, which counts as no output."""
    return np.where(np.abs(values) < highest, np.maximum(values, 0.0), np.nan)


def _index(values: Array, curve: Array) -> Array:
    return np.asarray(np.minimum(values / np.where(curve > 0, curve, np.nan), _HIGHEST_INDEX))


def _climate(index: Array, weights: Array) -> _Climate:
    """`index` is 0 where its weight is, and the weights of a day that has just ended sum to 1."""
    total = weights.sum()
    overall = ((weights * index).sum() + _USUAL_DAYS * _USUAL_INDEX) / (total + _USUAL_DAYS)
    # Each time of day has its own mean, since fog and afternoon storms keep their hours.
    per_day = index.shape[1]
    sums = np.array([(weights * index).sum(axis=0), weights.sum(axis=0)])
    sums = gaussian_filter1d(sums, _SMOOTHING_HOURS * per_day / 24, mode="wrap")
    prior = 2 * _USUAL_DAYS / per_day
    mean = (sums[0] + prior * overall) / (sums[1] + prior)
    above = (weights * np.maximum(index - 1, 0.0)).sum() / (total + _USUAL_DAYS)
    # The first few days define the curve, so they cannot show how far it may be exceeded.
    top = max(1.02 + 4 * above, 1.02 * mean.max()) + 0.3 * np.exp(-total / (2 * _USUAL_DAYS))
    squares = (weights * (index - mean) ** 2 / (mean * (top - mean))).sum()
    dispersion = (squares + 2 * _USUAL_DAYS * _USUAL_DISPERSION) / (total + 2 * _USUAL_DAYS - 1)
    return _Climate(np.tile(mean, len(index)), top, min(dispersion, 0.8))


def _daylight_band(index: Array, sky_index: Array, curve: Array, now: int, rows: Integers) -> Array:
    """The fields of a `Band` at `rows`, with the cumulative sigma in kW times steps."""
    per_day = curve.shape[1]
    step = DAY // per_day
    height = curve / np.maximum(curve.max(axis=1, keepdims=True), np.finfo(float).tiny)
    weights = np.where(np.isfinite(index), height, 0.0)
    ages = np.maximum(now // per_day - np.arange(len(curve)), 0)[:, None]
    recent = weights * np.exp(-ages / _MEMORY_DAYS) / height[rows[0] // per_day].sum()
    climate = _climate(np.nan_to_num(index), recent)
    usual, usual_sigma = climate.mean, climate.sigma(climate.mean)
    departures = np.nan_to_num((index.ravel() - usual) / usual_sigma)
    weights = weights.ravel()
    shares = clouds.fit_shares(departures, weights, step)
    # The index is unreliable while the sun is low.
    noise = np.where(weights > 0.02, (0.1 / np.maximum(weights, 0.02)) ** 2, np.inf)
    forecast = clouds.predict(departures, noise, shares, rows, step)
    departure, variance = forecast.mean, forecast.variance
    if np.isfinite(sky_index.ravel()[rows]).any():
        implied, fit = _implied_index(index, sky_index, recent)
        theirs = (implied[rows] - usual[rows]) / usual_sigma[rows]
        skill = fit * np.interp((rows - now) * step / HOUR, _SKILL_HOURS, _SKILL)
        skill = np.where(np.isfinite(theirs), skill, 0.0)
        # Two estimates with a common prior are combined by their precisions.
        precision = 1 / variance + skill / (1 - skill)
        evidence = np.sqrt(skill) * np.nan_to_num(theirs) / (1 - skill)
        departure, variance = (departure / variance + evidence) / precision, 1 / precision
    top, clear = climate.top, curve.ravel()[rows]
    mean = np.clip(usual[rows] + departure * usual_sigma[rows], 0.02 * top, 0.97 * top)
    # Part of the spread has moved into the mean, which the factor m * (top - m) already counts.
    dispersion = climate.dispersion * variance / (1 - climate.dispersion * (1 - variance))
    sigma = clear * np.sqrt(dispersion * mean * (top - mean))
    shape = 1 / dispersion - 1
    low, high = top * betaincinv(shape * mean / top, shape * (1 - mean / top), [[0.1], [0.9]])
    summed = forecast.summed_variance(sigma)
    # The curve lags the season most at dawn and dusk.
    sun = height.ravel()[rows]
    twilight = _TWILIGHT_ERROR * (1 - sun) / np.sqrt(sun)
    sigma = np.hypot(sigma, clear * twilight)
    summed = np.sqrt(summed + np.cumsum((clear * twilight) ** 2))
    low = np.maximum(mean - np.hypot(np.maximum(mean - low, 0.0), Z_90 * twilight), 0.0)
    high = mean + np.hypot(np.maximum(high - mean, 0.0), Z_90 * twilight)
    return np.array([clear * mean, sigma, summed, clear * low, clear * high])


def _implied_index(index: Array, sky_index: Array, weights: Array) -> tuple[Array, float]:
    """The array's index as a straight line in that of the irradiance, and the share of its variance
    that the line explains. Without readings of both, the two are taken as equal."""
    both = np.isfinite(index) & np.isfinite(sky_index)
    x, y = np.append(sky_index[both], [0.3, 1.0]), np.append(index[both], [0.3, 1.0])
    weights = np.append(weights[both], [_USUAL_DAYS / 2] * 2)
    x_mean, y_mean = np.average([x, y], axis=1, weights=weights)
    (xx, xy), (_, yy) = np.cov(x, y, aweights=weights, ddof=0)
    slope = max(xy / xx, 0.0)
    return y_mean + slope * (sky_index.ravel() - x_mean), float(slope * xy / yy)
