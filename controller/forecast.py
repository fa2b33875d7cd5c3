"""The interface of a forecast. `forecasting` implements it, but the controller never imports it."""

from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

import numpy as np
import pandas as pd

from controller.calendar import Array, Timeline
from controller.plant.loads import Conditions
from controller.plant.networks import THERMAL
from controller.site import Site


class _Record(Protocol):
    """A dataclass, so that `replace` works on it."""

    __dataclass_fields__: ClassVar[dict[str, Any]]


class Band(_Record, Protocol):
    @property
    def mean(self) -> Array: ...
    @property
    def sigma(self) -> Array: ...
    @property
    def cumulative_sigma(self) -> Array: ...
    @property
    def low(self) -> Array: ...
    @property
    def high(self) -> Array: ...


class Forecast(_Record, Protocol):
    @property
    def loads(self) -> Mapping[str, Band]: ...
    @property
    def price(self) -> Array: ...
    @property
    def outdoor(self) -> Array: ...
    @property
    def carbon(self) -> Array: ...
    @property
    def wet_bulb(self) -> Array: ...


class ForecastSource(Protocol):
    def forecast(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Forecast: ...


# With no price known at all, any flat price gives a sensible plan.
STAND_IN_PRICE = 0.1


def expected_conditions(site: Site, horizon: Timeline, forecast: Forecast) -> Conditions:
    price = site.tariff.energy_prices(horizon, forecast.price)
    return Conditions(
        loads={network: forecast.loads[network].mean for network in THERMAL},
        electric=forecast.loads["electric"].mean,
        price=np.where(np.isnan(price), STAND_IN_PRICE, price),
        outdoor=forecast.outdoor,
        carbon=forecast.carbon,
        wet_bulb=forecast.wet_bulb,
    )
