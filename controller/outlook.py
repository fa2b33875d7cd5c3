"""What the controller asks of a forecast. `forecasting` meets this without being imported."""

from typing import Any, ClassVar, Protocol

import numpy as np
import pandas as pd

from controller.calendar import Array, Timeline
from controller.plant.loads import Conditions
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


class Outlook(_Record, Protocol):
    @property
    def cooling(self) -> Band: ...
    @property
    def heating(self) -> Band: ...
    @property
    def electric(self) -> Band: ...
    @property
    def price(self) -> Array: ...
    @property
    def outdoor(self) -> Array: ...
    @property
    def carbon(self) -> Array: ...
    @property
    def wet_bulb(self) -> Array: ...


class Forecasts(Protocol):
    def forecast(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Outlook: ...


# With no price known at all, any flat price gives a sensible plan.
STAND_IN_PRICE = 0.1


def expected_conditions(site: Site, horizon: Timeline, outlook: Outlook) -> Conditions:
    price = site.tariff.energy_prices(horizon, outlook.price)
    return Conditions(
        cooling=outlook.cooling.mean,
        heating=outlook.heating.mean,
        electric=outlook.electric.mean,
        price=np.where(np.isnan(price), STAND_IN_PRICE, price),
        outdoor=outlook.outdoor,
        carbon=outlook.carbon,
        wet_bulb=outlook.wet_bulb,
    )
