"""The equipment. All flows are in kW and all stores in kWh, heat and cold included."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from controller.calendar import Array

Kind = Literal["chiller", "hrc", "boiler"]
KINDS: tuple[Kind, ...] = ("chiller", "hrc", "boiler")
Side = Literal["cooling", "heating"]
SIDES: tuple[Side, ...] = ("cooling", "heating")
TANK_POINTS: dict[Side, str] = {"cooling": "cold_tank", "heating": "hot_tank"}

# A straight line is a fair model of a chiller only near its rating point.
_POWER_FACTOR_RANGE = (0.4, 2.0)


@dataclass(frozen=True)
class Group:
    """Identical machines. Their output is cooling, except for boilers, whose output is heat."""

    name: str
    kind: Kind
    count: int
    machine_kw: float
    power: float
    """Electricity per unit of output, at `rated_outdoor_c`."""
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

    @property
    def capacity_kw(self) -> float:
        return self.count * self.machine_kw

    @property
    def machines(self) -> tuple[str, ...]:
        return tuple(f"{self.name} {number}" for number in range(1, self.count + 1))

    @property
    def side(self) -> Side:
        """What its output is measured in."""
        return "heating" if self.kind == "boiler" else "cooling"

    def supplies(self, side: Side) -> float:
        """Cooling or heat per unit of output."""
        return self.heat if side == "heating" else float(self.side == "cooling")

    def within_capacity(self, output_kw: float) -> float:
        return float(min(max(output_kw, 0.0), self.capacity_kw))

    def power_at(self, outdoor_c: Array) -> Array:
        """Electricity per unit of output; the rated figure where the temperature is unknown."""
        if not self.power_rise_per_c:
            return np.full(np.shape(outdoor_c), self.power)
        rise = self.power_rise_per_c * np.nan_to_num(outdoor_c - self.rated_outdoor_c)
        return self.power * np.clip(1 + rise, *_POWER_FACTOR_RANGE)


@dataclass(frozen=True)
class Tank:
    capacity_kwh: float
    max_rate_kw: float
    min_kwh: float
    max_kwh: float
    initial_kwh: float
    loss_per_hour: float = 0.0
    """The share of the charge above `min_kwh` that is lost in an hour."""

    @property
    def usable_kwh(self) -> float:
        return self.max_kwh - self.min_kwh

    def within_rate(self, flow_kw: float) -> float:
        return float(min(max(flow_kw, -self.max_rate_kw), self.max_rate_kw))

    def most_discharge_kw(self, level_kwh: float, hours: float) -> float:
        """What it can give throughout so many hours. Nothing, if its level is unknown."""
        return (
            min((level_kwh - self.min_kwh) / hours, self.max_rate_kw)
            if level_kwh > self.min_kwh
            else 0.0
        )

    def retention(self, hours: float) -> float:
        return float((1 - self.loss_per_hour) ** hours)

    def after_standing(self, level_kwh: float, hours: float) -> float:
        return level_kwh - max(level_kwh - self.min_kwh, 0.0) * (1 - self.retention(hours))


@dataclass(frozen=True)
class Plant:
    groups: tuple[Group, ...]
    cold_tank: Tank | None = None
    hot_tank: Tank | None = None

    def tank(self, side: Side) -> Tank | None:
        return self.cold_tank if side == "cooling" else self.hot_tank

    @property
    def tanks(self) -> dict[Side, Tank]:
        return {side: tank for side in SIDES if (tank := self.tank(side))}

    @property
    def initial_levels(self) -> dict[Side, float]:
        return {side: tank.initial_kwh for side, tank in self.tanks.items()}

    def of_kind(self, kind: Kind) -> list[Group]:
        """The most economical first."""
        chosen = (group for group in self.groups if group.kind == kind)
        return sorted(chosen, key=lambda group: (group.gas, group.power))

    def made_kw(self, side: Side, output_kw: Mapping[str, float]) -> float:
        """The cooling or heat from these outputs, by group."""
        return sum(group.supplies(side) * output_kw.get(group.name, 0.0) for group in self.groups)

    def capacity_kw(self, side: Side) -> float:
        return sum(group.capacity_kw * group.supplies(side) for group in self.groups)
