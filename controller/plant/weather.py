"""How a machine's power and capacity follow the weather."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.calendar import Array

# A straight line is a fair model of a chiller only near its rating point.
_POWER_FACTOR_RANGE = (0.4, 2.0)
_CAPACITY_SHARE_RANGE = (0.5, 1.0)


class Air(NamedTuple):
    """Temperatures in Celsius, or NaN where they are unknown."""

    outdoor: Array | float = np.nan
    wet_bulb: Array | float = np.nan


@dataclass(frozen=True)
class WeatherResponse:
    """This base class describes a machine that the weather does not affect."""

    @property
    def points(self) -> tuple[str, ...]:
        """The temperatures that must be measured for it."""
        return ()

    @property
    def limits_capacity(self) -> bool:
        return False

    def power_factor(self, air: Air) -> Array:
        """The power for each kW of output, as a multiple of the rated power."""
        return np.ones(np.shape(air.outdoor))

    def capacity_share(self, air: Air) -> Array:
        """The share of the rated capacity that is available, which is at most 1."""
        return np.ones(np.shape(air.wet_bulb))


@dataclass(frozen=True)
class LinearResponse(WeatherResponse):
    """Straight lines through the rating point, which is assumed where a temperature is unknown.
    The slope of the power can be learned from the meters."""

    power_rise_per_c: float = 0.0
    rated_outdoor_c: float = 25.0
    power_rise_per_wet_bulb_c: float = 0.0
    capacity_fall_per_wet_bulb_c: float = 0.0
    rated_wet_bulb_c: float = 20.0

    @property
    def points(self) -> tuple[str, ...]:
        return ("wet_bulb",) if self.power_rise_per_wet_bulb_c or self.limits_capacity else ()

    @property
    def limits_capacity(self) -> bool:
        return bool(self.capacity_fall_per_wet_bulb_c)

    def above_rating(self, air: Air, *, by_wet_bulb: bool) -> Array:
        if by_wet_bulb:
            above = np.subtract(air.wet_bulb, self.rated_wet_bulb_c)
        else:
            above = np.subtract(air.outdoor, self.rated_outdoor_c)
        return np.where(np.isnan(above), 0.0, above)

    def power_factor(self, air: Air) -> Array:
        if not (self.power_rise_per_c or self.power_rise_per_wet_bulb_c):
            return super().power_factor(air)
        rise = self.power_rise_per_c * self.above_rating(air, by_wet_bulb=False)
        if self.power_rise_per_wet_bulb_c:
            rise = rise + self.power_rise_per_wet_bulb_c * self.above_rating(air, by_wet_bulb=True)
        return np.clip(1 + rise, *_POWER_FACTOR_RANGE)

    def capacity_share(self, air: Air) -> Array:
        if not self.limits_capacity:
            return super().capacity_share(air)
        fall = self.capacity_fall_per_wet_bulb_c * self.above_rating(air, by_wet_bulb=True)
        return np.clip(1 - fall, *_CAPACITY_SHARE_RANGE)


@dataclass(frozen=True)
class TabulatedResponse(WeatherResponse):
    """A maker's table by outdoor temperature. It is interpolated, and its end rows hold beyond it.

    At an unknown temperature only the least capacity is counted on, so that the load is served.
    """

    outdoor_c: tuple[float, ...]
    efficiencies: tuple[float, ...]
    """As multiples of the rated efficiency."""
    capacity_shares: tuple[float, ...]

    @property
    def points(self) -> tuple[str, ...]:
        return ("outdoor",) if len(self.outdoor_c) > 1 else ()

    @property
    def limits_capacity(self) -> bool:
        return min(self.capacity_shares) < 1

    def _at(self, air: Air, values: tuple[float, ...], if_unknown: float) -> Array:
        found = np.interp(air.outdoor, self.outdoor_c, values)
        return np.where(np.isnan(air.outdoor), if_unknown, found)

    def power_factor(self, air: Air) -> Array:
        return 1 / self._at(air, self.efficiencies, 1.0)

    def capacity_share(self, air: Air) -> Array:
        return self._at(air, self.capacity_shares, min(self.capacity_shares))
