"""The scales that normalise a site's data, so that no constant depends on the site."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from forecasting.learned.air import Air
from forecasting.learned.clock import Days
from forecasting.learned.decomposition import Decomposition
from forecasting.learned.shapes import LoadShapes, fit_shapes
from forecasting.types import Array

_PRIOR_DEPARTURE = 0.1
"""The log departure assumed before a load has any history: 16% at its mean."""
_PRIOR_DEGREES = 3.0


class Weather(Enum):
    """The temperatures that a fit may use."""

    NONE = "none"
    PAST = "past"
    FORECAST = "forecast"


@dataclass(frozen=True)
class Scales:
    """Loads are modelled as log(1 + load / size). Changes then scale with the level, as they do
    in buildings, and a load of zero is still a value."""

    size: float
    shapes: LoadShapes
    level: float
    departure: float
    """The load's typical departure from the usual, in logs."""
    outdoor_level: float = 0.0
    outdoor_departure: float = 1.0
    response_departure: float = 0.0
    """The part of `departure` that a temperature forecast can explain."""

    def to_log(self, kw: Array) -> Array:
        return np.log1p(kw / self.size)

    def to_kw(self, logs: Array) -> Array:
        return np.expm1(logs) * self.size


def _typical_departure(values: Array, days: Days, prior: float) -> float:
    """The root mean square departure, with `prior` weighted as half a day of data."""
    series = Decomposition(values, days)
    sizes = np.abs(series.departure[series.measured])
    if len(sizes):
        sizes = np.minimum(sizes, 10 * sizes.mean())
    count = days.rows(12)
    return float(np.sqrt((sizes @ sizes + count * prior**2) / (len(sizes) + count)))


def measure_scales(load: Array, air: Air, weather: Weather, size_of_mean: float) -> Scales:
    outdoor, days = air.outdoor, air.days
    known = load[np.isfinite(load)]
    size = size_of_mean * max(float(np.minimum(known, np.quantile(known, 0.99)).mean()), 1.0)
    logs = np.log1p(load / size)
    shapes = fit_shapes(logs, None if weather is Weather.NONE else air, days)
    departure = _typical_departure(logs - shapes.calendar(days), days, _PRIOR_DEPARTURE)
    scales = Scales(size, shapes, float(np.nanmean(logs)), departure)
    if weather is not Weather.NONE:
        swing = _typical_departure(outdoor, days, _PRIOR_DEGREES)
        scales = replace(scales, outdoor_level=float(np.nanmean(outdoor)), outdoor_departure=swing)
    if weather is Weather.FORECAST:
        explained = _typical_departure(shapes.response(air), days, 0.0)
        scales = replace(scales, response_departure=explained)
    return scales
