"""From frames to bands: which history, which fit and which weather serve this forecast."""

from collections.abc import Collection, Mapping
from datetime import date

import numpy as np
import pandas as pd

from forecasting.bands import normal_band
from forecasting.errors import ForecastError
from forecasting.learned.air import Air
from forecasting.learned.clock import Clock
from forecasting.learned.fit import LoadFit
from forecasting.learned.readings import Readings
from forecasting.learned.scales import Weather
from forecasting.learned.scene import Scene
from forecasting.learned.trace import LONG_DAYS
from forecasting.learned.training import fit_load
from forecasting.learned.weather import handed_over, trusted
from forecasting.series import DAY, HOUR, column, first_second, interpolated, step_seconds
from forecasting.types import LOADS, Array, Band

_RECENT_DAYS = LONG_DAYS + 2
_IMPOSSIBLE_KW = 1e8
_LEAST_WEATHER_DAYS = 3
_SIZE_OF_MEAN = {"cooling": 2.0, "heating": 0.6, "electric": 0.6}
"""See `Scales`. Cooling grows with heat almost in a line, which a small size would overshoot."""
_UNCHECKED_ERROR = 0.1


class LearnedLoads:
    """A pure function of `past` and `ahead`: the fits that it keeps are only a cache.

    `country` names the public holidays, as in `NL` or `CA-ON`. Without it, a site in a time zone of
    the United States has that country's, and any other has none. `closed` days count as holidays.
    """

    def __init__(
        self, timezone: str, country: str | None = None, closed: Collection[date] = ()
    ) -> None:
        self._clock = Clock(timezone, country, frozenset(closed))
        self._fits: dict[tuple[str, Weather, bool], tuple[object, LoadFit]] = {}

    def predict(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Mapping[str, Band]:
        step = step_seconds(ahead)
        start = first_second(past if len(past) else ahead)
        air = column(past, "outdoor"), column(past, "wet_bulb")
        scenes: dict[tuple[int, int], Scene] = {}
        bands = {}
        for load in LOADS:
            values = column(past, load)
            values = np.where(np.abs(values) < _IMPOSSIBLE_KW, np.maximum(values, 0.0), np.nan)
            readings = Readings(start, step, values, *air).trimmed()
            if not len(readings.load):
                bands[load] = _unmeasured(load, column(ahead, load), step)
                continue
            recent = readings.between(readings.end - _RECENT_DAYS * DAY, readings.end)
            if (span := (recent.start, recent.end)) not in scenes:
                scenes[span] = Scene(self._clock, recent, past, ahead)
            bands[load] = self._band(load, recent, readings.training(), scenes[span])
        return bands

    def _band(self, load: str, recent: Readings, training: Readings, scene: Scene) -> Band:
        values = scene.place(recent.load)
        least = _LEAST_WEATHER_DAYS * scene.days.per_day
        count = int(np.count_nonzero(np.isfinite(training.outdoor)))
        # Humidity that was seldom measured would be fitted mostly to its filled gaps.
        humid = (
            scene.has_wet_bulb and 2 * int(np.count_nonzero(np.isfinite(training.wet_bulb))) > count
        )
        humid = humid and load == "cooling"

        def predict(weather: Weather) -> Band:
            fit = self._fit(load, weather, training, humid=humid and weather is not Weather.NONE)
            ahead = weather is Weather.FORECAST
            air = scene.air(ahead=ahead, humid=fit.is_humid)
            doubt = scene.doubt if ahead else 0.0
            return fit.predict(values, air, scene.issue, scene.targets, doubt)

        if not scene.has_outdoor or count < least:
            return predict(Weather.NONE)
        if scene.covered.all():
            return predict(Weather.FORECAST)
        blind = predict(Weather.PAST)
        if not scene.covered.any():
            return blind
        return handed_over(predict(Weather.FORECAST), blind, scene.covered, scene.step)

    def _fit(self, load: str, weather: Weather, training: Readings, *, humid: bool) -> LoadFit:
        key = training.key()
        held = self._fits.get((load, weather, humid))
        if held is None or held[0] != key:
            step = training.step
            slots = self._clock.slots(np.arange(training.start, training.end, step), step)
            days = self._clock.days_of(slots, step)
            outdoor = trusted(days.place(slots, training.outdoor), days)
            wet_bulb = trusted(days.place(slots, training.wet_bulb), days)
            air = Air(days, outdoor, wet_bulb if humid and np.isfinite(wet_bulb).any() else None)
            usable = weather if np.isfinite(outdoor).any() else Weather.NONE
            held = key, fit_load(days.place(slots, training.load), air, usable, _SIZE_OF_MEAN[load])
            self._fits[load, weather, humid] = held
        return held[1]


def _unmeasured(load: str, published: Array, step: int) -> Band:
    """Another system's forecast if there is one; and a site need not have heating."""
    if np.isfinite(published).any():
        mean = interpolated(published)
        sigma = _UNCHECKED_ERROR * np.abs(mean)
        return normal_band(mean, sigma, np.cumsum(sigma) * step / HOUR)
    if load == "heating":
        return normal_band(*np.zeros((3, len(published))))
    raise ForecastError(
        f"No {load} load has been measured yet. Send a reading or give a history file."
    )
