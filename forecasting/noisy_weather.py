"""The true weather plus the errors of a weather service. For backtests and simulation only.

Anchor times 36 hours apart each have a random walk, which loses one term every hour, so a forecast
is revised and not redrawn. A target's error blends those of the anchors on either side, so it
persists through a day, and is scaled to the typical error at its lead.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from forecasting.series import HOUR, column, row_seconds
from forecasting.types import Array
from forecasting.weather_record import TYPICAL_DEGREES, TYPICAL_HOURS

_SPACING_HOURS = 36
_SIGMAS = np.interp(np.arange(TYPICAL_HOURS[-1] + 1), TYPICAL_HOURS, TYPICAL_DEGREES)
# The wet bulb takes a share of the temperature's error, and has one of its own, for moisture.
_WET_SHARED, _WET_OWN = 0.5, 0.5
_IRRADIANCE_PER_DEGREE = 0.15
"""The irradiance's relative error, assumed: 27% at one day ahead, and 53% at six."""


@lru_cache(maxsize=32)
def _walks(seed: int, anchor: int) -> Array:
    """Three errors of unit variance, indexed by the hours left until the next anchor time."""
    draws = np.random.default_rng([seed % 2**64, anchor % 2**32, 1]).normal(size=(3, len(_SIGMAS)))
    return np.asarray(np.cumsum(draws * np.sqrt(np.diff(_SIGMAS**2, prepend=0)), axis=1) / _SIGMAS)


@dataclass(frozen=True)
class NoisyWeather:
    """A pure function of the seed, the target time and the time of issue."""

    seed: int

    def add_errors(self, ahead: pd.DataFrame) -> pd.DataFrame:
        """`ahead` with the forecast that is issued at its start in place of the true weather."""
        dry, moist, cloud = self._errors(row_seconds(ahead) / HOUR)
        outdoor = column(ahead, "outdoor") + dry
        wet_bulb = column(ahead, "wet_bulb") + _WET_SHARED * dry + _WET_OWN * moist
        noisy_weather = {
            "outdoor": outdoor,
            "wet_bulb": np.where(wet_bulb > outdoor, outdoor, wet_bulb),
            "irradiance": column(ahead, "irradiance")
            * np.clip(1 + _IRRADIANCE_PER_DEGREE * cloud, 0.1, 1.9),
        }
        values = ahead.to_numpy(dtype=np.float64, copy=True)
        for place, name in enumerate(ahead.columns):
            values[:, place] = noisy_weather.get(name, values[:, place])
        return pd.DataFrame(values, ahead.index, ahead.columns, copy=False)

    def _errors(self, hours: Array) -> Array:
        issue = int(hours[0])
        first, last = issue // _SPACING_HOURS, int(hours[-1]) // _SPACING_HOURS + 1
        errors = np.array(
            [
                _walks(self.seed, n)[:, min((n + 1) * _SPACING_HOURS - issue, len(_SIGMAS) - 1)]
                for n in range(first, last + 1)
            ]
        ).T
        part, whole = np.modf(hours / _SPACING_HOURS - first)
        before, angle = whole.astype(int), part * np.pi / 2
        unit = np.cos(angle) * errors[:, before] + np.sin(angle) * errors[:, before + 1]
        return np.asarray(unit * np.interp(hours - issue, TYPICAL_HOURS, TYPICAL_DEGREES))
