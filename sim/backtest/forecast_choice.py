"""The forecasts that a run can be given, by name."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from controller.site import Site
from forecasting.forecaster import Forecaster
from forecasting.martingale import MartingaleLoads, error_sigmas
from forecasting.noisy_weather import NoisyWeather
from forecasting.perfect import PerfectLoads
from forecasting.types import LoadModel

ForecastName = Literal["perfect", "martingale", "learned"]
WeatherName = Literal["none", "observed", "forecast"]


def learned_loads(site: Site) -> LoadModel:
    from forecasting.learned import LearnedLoads
    from forecasting.solar import SolarArray

    array = None
    if solar := site.plant.solar:
        place = solar.latitude, solar.longitude, solar.tilt, solar.azimuth
        array = SolarArray(solar.capacity_kw, *place)
    return LearnedLoads(site.timezone, site.country, site.closed_days, site.optional_loads, array)


@dataclass(frozen=True)
class ForecastChoice:
    name: ForecastName = "learned"
    error: float = 0.25
    seed: int = 0
    weather: WeatherName = "none"

    def forecaster(self, site: Site, truth: pd.DataFrame) -> Forecaster:
        """`truth` covers the future, so a learned forecast is never shown it."""
        if self.name == "perfect":
            return Forecaster(PerfectLoads(truth))
        if self.name == "martingale":
            return Forecaster(MartingaleLoads(truth, error_sigmas(truth, self.error), self.seed))
        return Forecaster(learned_loads(site))

    @property
    def sees_weather(self) -> bool:
        return self.weather != "none" or self.name != "learned"

    @property
    def noisy_weather(self) -> NoisyWeather | None:
        """The model that adds errors to the true weather ahead, if there is one."""
        is_noisy = self.name == "learned" and self.weather == "forecast"
        return NoisyWeather(self.seed) if is_noisy else None

    @property
    def caveat(self) -> str:
        """Says what this choice lets the controller see of the future."""
        if self.name == "perfect":
            return "The forecasts are perfect: the controller saw the true loads of the week ahead."
        if self.name == "martingale":
            return (
                f"The forecasts are the true future loads plus random error "
                f"(martingale model, error {self.error:g}, seed {self.seed})."
            )
        if self.weather == "observed":
            return "The observed temperature stood in for a weather forecast, which flatters it."
        if self.weather == "forecast":
            return (
                "The weather forecast is simulated: the observed weather plus random errors "
                f"of a weather service's size (seed {self.seed})."
            )
        return ""
