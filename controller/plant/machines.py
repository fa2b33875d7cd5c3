"""A group of identical machines: what they make, and what they draw for it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from controller.calendar import Array

Kind = Literal["chiller", "hrc", "boiler"]
KINDS: tuple[Kind, ...] = ("chiller", "hrc", "boiler")
Side = Literal["cooling", "heating"]
SIDES: tuple[Side, ...] = ("cooling", "heating")

# A solver's zero is not exact: less than this share of one machine is nothing.
NOISE = 1e-4
# "On" has to mean some output even where the site gives no minimum load.
_LEAST_LOAD = 0.1
# A straight line is a fair model of a chiller only near its rating point.
_POWER_FACTOR_RANGE = (0.4, 2.0)
_CAPACITY_SHARE_RANGE = (0.5, 1.0)


class Air(NamedTuple):
    """Temperatures in Celsius. Where one is NaN, the machines are taken to be as rated."""

    outdoor: Array | float = np.nan
    wet_bulb: Array | float = np.nan


@dataclass(frozen=True)
class Group:
    """Their output is cooling, except for boilers, whose output is heat."""

    name: str
    kind: Kind
    count: int
    machine_kw: float
    power: float
    """Electricity per unit of output, at full load and in the rated air."""
    heat: float = 0.0
    """Heat per unit of output."""
    gas: float = 0.0
    """Gas per unit of output."""
    power_rise_per_c: float = 0.0
    rated_outdoor_c: float = 25.0
    min_load: float = 0.0
    """The least output of a running machine, as a share of its capacity."""
    min_run_minutes: float = 0.0
    min_rest_minutes: float = 0.0
    cooling: float = 1.0
    """Cooling per unit of the output that is asked for."""
    part_load: tuple[tuple[float, float], ...] = ()
    """Rising shares of capacity under 1, each with its multiple of `power`."""
    power_rise_per_wet_bulb_c: float = 0.0
    capacity_fall_per_wet_bulb_c: float = 0.0
    rated_wet_bulb_c: float = 20.0
    auxiliaries_kw: float = 0.0
    """The pumps and fans of each running machine."""
    start_usd: float = 0.0
    rejects_heat: bool = False
    """Whether heat that nothing needs can go to the towers."""
    runs_together: bool = False
    """All or none: one of them makes nothing, and it is not known which."""

    @property
    def capacity_kw(self) -> float:
        return self.count * self.machine_kw

    @cached_property
    def machines(self) -> tuple[str, ...]:
        return tuple(f"{self.name} {number}" for number in range(1, self.count + 1))

    @property
    def side(self) -> Side:
        """What its output is measured in."""
        return "heating" if self.kind == "boiler" else "cooling"

    @property
    def least_load(self) -> float:
        return self.min_load or _LEAST_LOAD

    @property
    def is_linear(self) -> bool:
        """Whether its cost depends on its output alone, and not on how many machines run."""
        return not (self.part_load or self.auxiliaries_kw or self.start_usd)

    @property
    def uses_wet_bulb(self) -> bool:
        return bool(self.power_rise_per_wet_bulb_c or self.capacity_fall_per_wet_bulb_c)

    def supplies(self, side: Side) -> float:
        """Cooling or heat per unit of output."""
        return self.heat if side == "heating" else self.cooling * (self.side == "cooling")

    def within_capacity(self, output_kw: float) -> float:
        return float(min(max(output_kw, 0.0), self.capacity_kw))

    def machines_needed(self, output_kw: Array | float) -> Array:
        return np.clip(np.ceil(output_kw / self.machine_kw - NOISE), 0, self.count)

    def capacity_share(self, air: Air) -> Array:
        """What is left of its capacity in this air."""
        if not self.capacity_fall_per_wet_bulb_c:
            return np.ones(np.shape(air.wet_bulb))
        fall = self.capacity_fall_per_wet_bulb_c * _above(air.wet_bulb, self.rated_wet_bulb_c)
        return np.clip(1 - fall, *_CAPACITY_SHARE_RANGE)

    def derated(self, air: Air) -> "Group":
        """With the capacity that it has in this one air."""
        return replace(self, machine_kw=self.machine_kw * float(self.capacity_share(air)))

    def power_factor(self, air: Air) -> Array:
        """The compressors' power in this air, as a multiple of their rating."""
        if not (self.power_rise_per_c or self.power_rise_per_wet_bulb_c):
            return np.ones(np.shape(air.outdoor))
        rise = self.power_rise_per_c * _above(air.outdoor, self.rated_outdoor_c)
        if self.power_rise_per_wet_bulb_c:
            rise = rise + self.power_rise_per_wet_bulb_c * _above(
                air.wet_bulb, self.rated_wet_bulb_c
            )
        return np.clip(1 + rise, *_POWER_FACTOR_RANGE)

    def power_at(self, air: Air) -> Array:
        """Electricity per unit of output at full load, auxiliaries included."""
        return self.power * self.power_factor(air) + self.auxiliaries_kw / self.machine_kw

    @cached_property
    def curve(self) -> tuple[Array, Array]:
        """Loads from the least to the full, and one compressor's kW at each in the rated air."""
        given, multiples = np.array([*self.part_load, (1.0, 1.0)]).T
        loads = np.unique(np.append(given[given > self.least_load], self.least_load))
        return loads, loads * self.machine_kw * self.power * np.interp(loads, given, multiples)

    def drawn_kw(
        self, output_kw: Array | float, air: Air, running: Array | float | None = None
    ) -> Array:
        """With the output shared among `running` machines; by default as few as can make it."""
        if self.is_linear:
            return self.power_at(air) * output_kw
        needed = np.ceil(output_kw / self.machine_kw - NOISE)
        count = np.fmax(needed, np.nan if running is None else running)
        load = output_kw / (np.maximum(count, 1) * self.machine_kw)
        each = np.interp(load, np.append(0, self.curve[0]), np.append(0, self.curve[1]))
        return np.asarray(count * (each * self.power_factor(air) + self.auxiliaries_kw))


def _above(temperature_c: Array | float, rated_c: float) -> Array:
    above = np.subtract(temperature_c, rated_c)
    return np.where(np.isnan(above), 0.0, above)
