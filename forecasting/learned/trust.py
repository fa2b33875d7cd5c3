"""How far to believe a temperature forecast, by how the earlier ones came out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.learned.clock import Days
from forecasting.learned.trace import Trace
from forecasting.series import Integers
from forecasting.types import Array
from forecasting.weather_record import RECORD_HOURS, TYPICAL_DEGREES, TYPICAL_HOURS

_HOURS = np.array(list(RECORD_HOURS.values()))
_TYPICAL_VARIANCE = np.interp(_HOURS, TYPICAL_HOURS, TYPICAL_DEGREES) ** 2
# A typical service's errors count as so many days of the record, and no bias as so many.
_PRIOR_DAYS, _UNBIASED_DAYS = 2.0, 14.0
_SWING_DEGREES = 3.0
"""How far the temperature strays from the usual, until that is measured."""
_NEXT_HOUR_DEGREES = 0.7
"""The error of carrying the latest measurement on for one step."""
_LASTS_HOURS, _MISS_LASTS_HOURS = 48.0, 18.0


@dataclass(frozen=True)
class Trust:
    """Arrays are by target."""

    bias: float
    weight: Array
    """The share to believe of what the forecast adds to our own guess."""
    carried: Array
    """The share of the forecast's present miss that will last."""
    doubt: Array
    """The sigma, in degrees, of the temperature that is then believed."""

    def believed(self, forecast: Array, measured: Trace, targets: Integers) -> Array:
        """Our own guess is the usual value plus the last day's departure, fading."""
        now, per_day = targets[:1], measured.per_day
        hours = (targets - now) * 24 / per_day
        today = measured.mean_before(now, per_day)
        own = measured.usual[measured.latest(now, targets)] + today * np.exp(-hours / _LASTS_HOURS)
        own += (measured.departure[now - 1] - today) * np.exp(-hours / 6)
        news = forecast - own
        if np.isfinite(news[0]):
            news -= self.carried * news[0]
        return np.asarray(own + self.weight * news)


def measure_trust(
    outdoor: Array,
    measured: Trace,
    record: Sequence[Array],
    days: Days,
    targets: Integers,
    age_hours: float,
) -> Trust:
    """A regression, at each recorded lead, of the true departure from the usual on the forecast
    one. `outdoor` is unknown from the first target on, and `record` is as `RECORD_HOURS` says.
    A forecast that is `age_hours` old is believed as a fresh one would be that much further on."""
    per_day = days.per_day
    said, came, usual = np.full((3, len(_HOURS), len(outdoor)), np.nan)
    for lead, (hours, values) in enumerate(zip(_HOURS, record, strict=True)):
        later = hours * per_day // 24 + 1
        count = max(len(outdoor) - later - per_day, 0)
        # The usual at the target's time of day, as it was known at the issue.
        usual[lead, :count] = measured.usual[1 : count + 1]
        said[lead, :count] = values[per_day : per_day + count]
        came[lead, :count] = outdoor[len(outdoor) - count :]
    known = np.isfinite(said + came)
    said, came = np.where(known, said - usual, 0.0), np.where(known, came - usual, 0.0)
    counts, prior = known.sum(axis=1), _PRIOR_DAYS * per_day
    bias = float((said - came)[:2].sum() / (counts[:2].sum() + 2 * _UNBIASED_DAYS * per_day))
    said -= bias * known
    swings = measured.departure[measured.measured]
    swing = (swings @ swings + prior * _SWING_DEGREES**2) / (len(swings) + prior)
    # A lead with little record is taken to be as much better than typical as the others are.
    misses = ((said - came) ** 2).sum(axis=1)
    errors = (
        _TYPICAL_VARIANCE * ((misses / _TYPICAL_VARIANCE).sum() + prior) / (counts.sum() + prior)
    )
    both = (said * came).sum(axis=1) + prior * swing
    forecasts = (said**2).sum(axis=1) + prior * (swing + errors)
    truths = (came**2).sum(axis=1) + prior * swing
    weight = (both / forecasts).clip(0, 1)
    variance = (truths - 2 * weight * both + weight**2 * forecasts) / (counts + prior)
    hours = (targets - targets[0]) * 24 / per_day
    present = np.interp(age_hours, _HOURS, (misses + prior * errors) / (counts + prior))
    carried = present / (present + _NEXT_HOUR_DEGREES**2) * np.exp(-hours / _MISS_LASTS_HOURS)
    leads = hours + age_hours
    doubt = np.sqrt(np.interp(leads, _HOURS, variance.clip(0))) * (1 - carried)
    return Trust(bias, np.interp(leads, _HOURS, weight), carried, doubt)
