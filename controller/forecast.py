"""The interface of a forecast. `forecasting` implements it, but the controller never imports it."""

from collections.abc import Mapping
from dataclasses import replace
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
    means = {name: band.mean for name, band in forecast.loads.items()}
    zeros, solar = np.zeros(horizon.count), site.plant.solar
    market = Conditions(
        loads={network: means.get(network, zeros) for network in THERMAL},
        electric=means["electric"],
        price=forecast.price,
        outdoor=forecast.outdoor,
        carbon=forecast.carbon,
        wet_bulb=forecast.wet_bulb,
        solar=np.minimum(means["solar"], solar.capacity_kw) if solar else zeros,
    )
    found = site.tariff.priced(horizon, market)
    return replace(found, price=np.where(np.isnan(found.price), STAND_IN_PRICE, found.price))
