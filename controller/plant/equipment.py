"""The tanks, and the plant as a whole. Flows are in kW and stores in kWh, heat and cold too."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.calendar import Array
from controller.plant.machines import SIDES, Air, Group, Kind, Side

TANK_POINTS: dict[Side, str] = {"cooling": "cold_tank", "heating": "hot_tank"}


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
    standing_kw: float = 0.0
    """What it draws whatever runs."""

    def group(self, name: str) -> Group:
        return next(group for group in self.groups if group.name == name)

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

    def powers_per_kw(self, side: Side) -> list[float]:
        """Rated electricity per kW of cooling or heat, for each group that makes it; else zero."""
        return [g.power / made for g in self.groups if (made := g.supplies(side))] or [0.0]

    def capacity_kw(self, side: Side) -> float:
        return sum(group.capacity_kw * group.supplies(side) for group in self.groups)

    @property
    def full_power_kw(self) -> float:
        """With every machine at full load, in the rated air."""
        return sum(float(group.power_at(Air())) * group.capacity_kw for group in self.groups)

    def drawn_kw(
        self,
        output_kw: Mapping[str, Any],
        air: Air,
        running: Mapping[str, Any] | None = None,
    ) -> Array:
        """The plant's power for these outputs and counts of running machines, by group."""
        counts = running or {}
        drawn = (g.drawn_kw(output_kw[g.name], air, counts.get(g.name)) for g in self.groups)
        return np.asarray(sum(drawn, np.array(self.standing_kw)))
