"""Populations of thermostatic devices, drawn uniformly from the ranges of Table 4."""

from dataclasses import dataclass

import numpy as np

from flexibility.arrays import Floats

Range = tuple[float, float]
INDOOR_RANGE_C = (18.0, 27.0)


@dataclass(frozen=True)
class DeviceKind:
    deadband_c: Range
    setpoint_c: Range
    resistance_c_kw: Range
    capacitance_kwh_c: Range
    rated_kw: Range
    cop: float
    cools: bool
    outdoors: bool
    """Whether the device's ambient temperature is the outdoor air's, or else the room's."""

    @property
    def mean_rated_kw(self) -> float:
        return sum(self.rated_kw) / 2


KINDS = {
    "air_conditioner": DeviceKind(
        (0.25, 1), (18, 27), (1.5, 2.5), (1.5, 2.5), (4, 7.2), 2.5, cools=True, outdoors=True
    ),
    "refrigerator": DeviceKind(
        (1, 2), (1.7, 3.3), (80, 100), (0.4, 0.8), (0.1, 0.5), 2, cools=True, outdoors=False
    ),
    "water_heater": DeviceKind(
        (2, 4), (43, 54), (100, 140), (0.2, 0.6), (4, 5), 1, cools=False, outdoors=False
    ),
}


@dataclass(frozen=True)
class Population:
    cools: bool
    deadband_c: Floats
    setpoint_c: Floats
    time_constant_h: Floats
    gain_c: Floats
    """Equation 3's temperature gain: how far from ambient a device that never stopped settles."""
    rated_kw: Floats

    @classmethod
    def draw(cls, kind: DeviceKind, count: int, random: np.random.Generator) -> "Population":
        resistance = random.uniform(*kind.resistance_c_kw, count)
        rated = random.uniform(*kind.rated_kw, count)
        return cls(
            kind.cools,
            random.uniform(*kind.deadband_c, count),
            random.uniform(*kind.setpoint_c, count),
            resistance * random.uniform(*kind.capacitance_kwh_c, count),
            resistance * kind.cop * rated,
            rated,
        )
