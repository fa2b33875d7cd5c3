"""Screens temperatures, and corrects their forecast by how earlier forecasts turned out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.learned.clock import Days
from forecasting.learned.decomposition import Decomposition
from forecasting.series import DAY, Flags, Integers
from forecasting.types import Array, Band
from forecasting.weather_record import RECORD_HOURS, TYPICAL_DEGREES, TYPICAL_HOURS

_STUCK_HOURS = 6
_STUCK_DEGREES_A_DAY = 0.5
_IMPOSSIBLE_DEGREES = 70
_HOURS = np.array(list(RECORD_HOURS.values()))
_TYPICAL_VARIANCE = np.interp(_HOURS, TYPICAL_HOURS, TYPICAL_DEGREES) ** 2
# The weights, in days of data, of the two priors: a typical service's errors, and zero bias.
_PRIOR_DAYS, _UNBIASED_DAYS = 2.0, 14.0
_PRIOR_DEGREES = 3.0
"""The temperature's typical departure from the usual, assumed until it is measured."""
_NEXT_HOUR_DEGREES = 0.7
"""The error of assuming that the latest measurement holds for one more step."""
_FADE_HOURS, _ERROR_FADE_HOURS = 48.0, 18.0


@dataclass(frozen=True)
class WeatherCalibration:
    """How to correct a temperature forecast. Each array has one entry per target."""

    bias: float
    weight: Array
    """The weight of the service's forecast against our own persistence forecast."""
    persistence: Array
    """The share of the forecast's current error that is expected to persist."""
    sigma: Array
    """The standard deviation, in degrees, of the corrected temperature."""

    def correct(self, forecast: Array, measured: Decomposition, targets: Integers) -> Array:
        """Blends `forecast` with our own: the usual value plus the last day's fading departure."""
        now, per_day = targets[:1], measured.per_day
        hours = (targets - now) * 24 / per_day
        today = measured.mean_before(now, per_day)
        own = measured.usual[measured.latest(now, targets)] + today * np.exp(-hours / _FADE_HOURS)
        own += (measured.departure[now - 1] - today) * np.exp(-hours / 6)
        difference = forecast - own
        if np.isfinite(difference[0]):
            difference -= self.persistence * difference[0]
        return np.asarray(own + self.weight * difference)


def calibrate(
    outdoor: Array,
    measured: Decomposition,
    record: Sequence[Array],
    targets: Integers,
    age_hours: float,
) -> WeatherCalibration:
    """Regresses the actual departure from the usual on the forecast one, at each recorded lead.
    `outdoor` is NaN from the first target on, and `record` has the columns of `RECORD_HOURS`. A
    forecast that is `age_hours` old is treated as if its leads were that much longer."""
    per_day = measured.per_day
    forecast, actual, usual = np.full((3, len(_HOURS), len(outdoor)), np.nan)
    for lead, (hours, values) in enumerate(zip(_HOURS, record, strict=True)):
        later = hours * per_day // 24 + 1
        count = max(len(outdoor) - later - per_day, 0)
        # The usual value at the target's time of day, as it was known at the issue time.
        usual[lead, :count] = measured.usual[1 : count + 1]
        forecast[lead, :count] = values[per_day : per_day + count]
        actual[lead, :count] = outdoor[len(outdoor) - count :]
    known = np.isfinite(forecast + actual)
    forecast, actual = (np.where(known, values - usual, 0.0) for values in (forecast, actual))
    counts, prior = known.sum(axis=1), _PRIOR_DAYS * per_day
    bias = float((forecast - actual)[:2].sum() / (counts[:2].sum() + 2 * _UNBIASED_DAYS * per_day))
    forecast -= bias * known
    departures = measured.departure[measured.measured]
    natural = (departures @ departures + prior * _PRIOR_DEGREES**2) / (len(departures) + prior)
    # A lead with little data is assumed to beat the typical error by as much as the others do.
    error_ss = ((forecast - actual) ** 2).sum(axis=1)
    errors = _TYPICAL_VARIANCE * ((error_ss / _TYPICAL_VARIANCE).sum() + prior)
    errors /= counts.sum() + prior
    cross = (forecast * actual).sum(axis=1) + prior * natural
    forecast_ss = (forecast**2).sum(axis=1) + prior * (natural + errors)
    actual_ss = (actual**2).sum(axis=1) + prior * natural
    weight = (cross / forecast_ss).clip(0, 1)
    variance = (actual_ss - 2 * weight * cross + weight**2 * forecast_ss) / (counts + prior)
    hours = (targets - targets[0]) * 24 / per_day
    current = np.interp(age_hours, _HOURS, (error_ss + prior * errors) / (counts + prior))
    persistence = current / (current + _NEXT_HOUR_DEGREES**2) * np.exp(-hours / _ERROR_FADE_HOURS)
    leads = hours + age_hours
    sigma = np.sqrt(np.interp(leads, _HOURS, variance.clip(0))) * (1 - persistence)
    return WeatherCalibration(bias, np.interp(leads, _HOURS, weight), persistence, sigma)


def mask_impossible(outdoor: Array) -> Array:
    return np.where(np.abs(outdoor) < _IMPOSSIBLE_DEGREES, outdoor, np.nan)


def mask_faulty(outdoor: Array, days: Days) -> Array:
    """Treats a temperature as missing if it is impossible or has been stuck for hours."""
    outdoor = mask_impossible(outdoor)
    still = np.abs(np.diff(outdoor, prepend=np.nan)) * days.per_day < _STUCK_DEGREES_A_DAY
    run = np.cumsum(~still)
    moving = np.bincount(run)[run] <= days.rows(_STUCK_HOURS)
    return np.where(moving, outdoor, np.nan)


def blend_bands(with_weather: Band, fallback: Band, covered: Flags, step: int) -> Band:
    """Blends the bands made with and without a temperature forecast. Where that forecast ends, its
    effect on the load fades over a day or two."""
    rows = np.arange(len(covered))
    last = np.maximum.accumulate(np.where(covered, rows, -1))
    fading = np.where(last < 0, 0.0, np.exp(-(rows - last) * step / DAY))
    ratio = (with_weather.mean + fallback.sigma) / (fallback.mean + fallback.sigma)
    carried = (fallback.mean + fallback.sigma) * (1 + (ratio[last] - 1) * fading) - fallback.sigma
    mean = np.where(covered, with_weather.mean, np.maximum(carried, 0.0))
    weight = fading**4

    def mixed(first: Array, second: Array) -> Array:
        return np.asarray(weight * first + (1 - weight) * second)

    sigma = mixed(with_weather.sigma, fallback.sigma)
    gains = [np.diff(band.cumulative_sigma, prepend=0.0) for band in (with_weather, fallback)]
    low = mean + mixed(with_weather.low - with_weather.mean, fallback.low - fallback.mean)
    high = mean + mixed(with_weather.high - with_weather.mean, fallback.high - fallback.mean)
    return Band(mean, sigma, np.cumsum(mixed(*gains)), np.maximum(low, 0.0), high)
