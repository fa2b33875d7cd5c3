"""What every forecast takes and gives.

Both frames have a regular UTC index of interval starts, hold NaN where nothing is known, and may
lack any column. Loads and `solar` are in kW, `price` and `day_ahead` in money per kWh, `carbon` in
kg/kWh, `outdoor` and `wet_bulb` in Celsius, and `irradiance` (global horizontal) in W/m2.

- `past` ends with the interval before now. It may be empty. It may also hold what earlier
  temperature forecasts said, as `forecasting.weather_record` describes.
- `ahead` is indexed by the horizon, from now on, and holds what has been published about it:
  prices, a weather forecast, another system's load forecast. Its index carries its `freq`.
  `forecasting.weather_record` says how it marks a temperature forecast that has grown old.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import numpy.typing as npt
import pandas as pd

Array = npt.NDArray[np.float64]


class LoadTraits(NamedTuple):
    size_of_mean: float
    """The learned model's scale, as a multiple of the mean load. A load that is almost linear in
    the temperature needs a large one, or the model would overshoot."""
    follows_humidity: bool
    error_share: float
    """The martingale model's error, as a share of the mean load."""


# The errors are the paper's 1,600 ton, 25 MMBtu/h and 850 kW, over its campus's mean loads in 2016.
# Steam is given the figures of heating.
LOAD_TRAITS = {
    "cooling": LoadTraits(2.0, True, 0.2371),
    "heating": LoadTraits(0.6, False, 0.4018),
    "electric": LoadTraits(0.6, False, 0.03507),
    "steam": LoadTraits(0.6, False, 0.4018),
}
LOADS = tuple(LOAD_TRAITS)
BANDS = (*LOADS, "solar")
"""The series that are forecast with their errors. `solar` is what the array can give."""


@dataclass(frozen=True)
class Band:
    """One load, or the solar output, over the horizon, in kW."""

    mean: Array
    sigma: Array
    """The standard deviation of each interval's error."""
    cumulative_sigma: Array
    """The standard deviation, in kWh, of the error summed from now to each interval's end."""
    low: Array
    """The 10% quantile."""
    high: Array
    """The 90% quantile."""


@dataclass(frozen=True)
class Forecast:
    """Everything that a plan needs. A series other than a load is NaN throughout if the site has no
    such data."""

    loads: Mapping[str, Band]
    price: Array
    """The expected value of the price that will be billed."""
    outdoor: Array
    carbon: Array
    wet_bulb: Array


class LoadModel(Protocol):
    def predict(self, past: pd.DataFrame, ahead: pd.DataFrame) -> Mapping[str, Band]:
        """A band for each of `BANDS`."""
