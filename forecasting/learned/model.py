"""Chooses the history, the fit and the weather inputs for each load's forecast."""

from collections.abc import Collection, Mapping
from datetime import date

import numpy as np
import pandas as pd

from forecasting.bands import unmeasured_band
from forecasting.errors import ForecastError
from forecasting.learned.air import Air
from forecasting.learned.clock import Clock
from forecasting.learned.decomposition import LONG_DAYS
from forecasting.learned.fit import LoadFit
from forecasting.learned.history import LoadHistory
from forecasting.learned.scales import Weather
from forecasting.learned.training import fit_load
from forecasting.learned.weather import blend_bands, mask_faulty
from forecasting.learned.window import ForecastWindow
from forecasting.series import DAY, column, first_second, step_seconds
from forecasting.solar import LearnedSolar, SolarArray
from forecasting.types import LOAD_TRAITS, LOADS, Array, Band

_RECENT_DAYS = LONG_DAYS + 2
_IMPOSSIBLE_KW = 1e8
_LEAST_WEATHER_DAYS = 3


class LearnedLoads:
    """A pure function of `past` and `ahead`: the fits that it keeps are only a cache.

    `country` names the public holidays, as in `NL` or `CA-ON`. Without it, a site in a time zone of
    the United States has that country's, and any other has none. `closed` days count as holidays.
    An `optional` load is forecast as zero until it has been measured, and so is solar output
    unless `array` has a location.
    """

    def __init__(
        self,
        timezone: str,
        country: str | None = None,
        closed: Collection[date] = (),
        optional: Collection[str] = (),
        array: SolarArray | None = None,
    ) -> None:
        self._clock, self._optional = Clock(timezone, country, frozenset(closed)), optional
        self._solar = LearnedSolar(array or SolarArray())
        self._fits: dict[tuple[str, Weather, bool], tuple[object, LoadFit]] = {}

    def predict(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Mapping[str, Band]:
        step = step_seconds(ahead)
        start = first_second(past if len(past) else ahead)
        air = column(past, "outdoor"), column(past, "wet_bulb")
        windows: dict[tuple[int, int], ForecastWindow] = {}
        bands = {}
        for load in LOADS:
            if load not in past.columns:
                is_optional = load in self._optional or load == "steam"
                bands[load] = _unmeasured(load, column(ahead, load), step, is_optional)
                continue
            values = column(past, load)
            values = np.where(np.abs(values) < _IMPOSSIBLE_KW, np.maximum(values, 0.0), np.nan)
            history = LoadHistory(start, step, values, *air).trimmed()
            if not len(history.load) or (load in self._optional and not np.nansum(history.load)):
                bands[load] = _unmeasured(load, column(ahead, load), step, load in self._optional)
                continue
            recent = history.between(history.end - _RECENT_DAYS * DAY, history.end)
            if (span := (recent.start, recent.end)) not in windows:
                windows[span] = ForecastWindow(self._clock, recent, past, ahead)
            bands[load] = self._band(load, recent, history.training(), windows[span])
        return {**bands, "solar": self._solar.predict(past, ahead)}

    def _band(
        self, load: str, recent: LoadHistory, training: LoadHistory, window: ForecastWindow
    ) -> Band:
        values = window.place(recent.load)
        least = _LEAST_WEATHER_DAYS * window.days.per_day
        count = int(np.count_nonzero(np.isfinite(training.outdoor)))
        # Humidity that was seldom measured would be fitted mostly to its filled gaps.
        enough_wet_bulb = 2 * int(np.count_nonzero(np.isfinite(training.wet_bulb))) > count
        humid = LOAD_TRAITS[load].follows_humidity and window.has_wet_bulb and enough_wet_bulb

        def predict(weather: Weather) -> Band:
            fit = self._fit(load, weather, training, humid=humid and weather is not Weather.NONE)
            ahead = weather is Weather.FORECAST
            air = window.air(ahead=ahead, humid=fit.is_humid)
            outdoor_sigma = window.corrected.sigma if ahead else 0.0
            return fit.predict(values, air, window.issue, window.targets, outdoor_sigma)

        if not window.has_outdoor or count < least:
            return predict(Weather.NONE)
        if window.covered.all():
            return predict(Weather.FORECAST)
        fallback = predict(Weather.PAST)
        if not window.covered.any():
            return fallback
        return blend_bands(predict(Weather.FORECAST), fallback, window.covered, window.step)

    def _fit(self, load: str, weather: Weather, training: LoadHistory, *, humid: bool) -> LoadFit:
        key = training.key()
        cached = self._fits.get((load, weather, humid))
        if cached is None or cached[0] != key:
            step = training.step
            slots = self._clock.slots(np.arange(training.start, training.end, step), step)
            days = self._clock.days_of(slots, step)
            outdoor = mask_faulty(days.place(slots, training.outdoor), days)
            wet_bulb = mask_faulty(days.place(slots, training.wet_bulb), days)
            air = Air(days, outdoor, wet_bulb if humid and np.isfinite(wet_bulb).any() else None)
            usable = weather if np.isfinite(outdoor).any() else Weather.NONE
            fit = fit_load(
                days.place(slots, training.load), air, usable, LOAD_TRAITS[load].size_of_mean
            )
            cached = self._fits[load, weather, humid] = key, fit
        return cached[1]


def _unmeasured(load: str, published: Array, step: int, is_optional: bool) -> Band:
    if is_optional or np.isfinite(published).any():
        return unmeasured_band(published, step)
    raise ForecastError(
        f"No {load} load has been measured yet. Send a reading or give a history file."
    )
