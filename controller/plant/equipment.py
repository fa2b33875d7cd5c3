"""The plant as a whole. Flows are in kW and stored energy in kWh, on every network."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from typing import Any, TypeVar, cast

import numpy as np

from controller.calendar import Array
from controller.plant.electrical import GridConnection, Renewable
from controller.plant.machines import Group
from controller.plant.networks import COOLING, ELECTRICITY, HEATING, THERMAL
from controller.plant.storage import Storage
from controller.plant.weather import Air

Flow = TypeVar("Flow", float, Array)


def deficit(load: Any, flows: Iterable[Any]) -> Any:
    """The balance of a network, for numbers and for the QP's expressions alike.

    A positive result is unmet load on a thermal network, and a purchase of electricity or gas. A
    negative one is a surplus.
    """
    return load - sum(flows, 0.0)


@dataclass(frozen=True)
class Plant:
    groups: tuple[Group, ...]
    storage: tuple[Storage, ...] = ()
    standing_kw: float = 0.0
    """The power that it draws whatever runs."""
    solar: Renewable | None = None
    grid: GridConnection = field(default_factory=GridConnection)

    def group(self, name: str) -> Group:
        return next(group for group in self.groups if group.name == name)

    def tank(self, network: str) -> Storage | None:
        """The storage that takes up this network's imbalance."""
        return next((tank for tank in self.storage if tank.network == network), None)

    @cached_property
    def networks(self) -> tuple[str, ...]:
        """The thermal networks on which it has machines or storage."""
        return tuple(name for name in THERMAL if self.suppliers(name) or self.tank(name))

    @cached_property
    def served(self) -> tuple[str, ...]:
        """The thermal networks whose load it can serve."""
        return tuple(name for name in THERMAL if self.suppliers(name))

    @property
    def reported(self) -> tuple[str, ...]:
        """The networks that files and messages have figures for. Users' programs expect cooling
        and heating at every site."""
        return tuple(dict.fromkeys((COOLING.name, HEATING.name, *self.networks)))

    @property
    def initial_levels(self) -> dict[str, float]:
        return {tank.name: tank.initial_kwh for tank in self.storage}

    @property
    def weather_points(self) -> list[str]:
        """The temperatures on which its machines' figures depend."""
        return sorted({point for group in self.groups for point in group.mode.weather.points})

    @cached_property
    def _suppliers(self) -> dict[str, list[Group]]:
        return {name: [group for group in self.groups if group.supplies(name)] for name in THERMAL}

    def suppliers(self, network: str) -> list[Group]:
        """The groups that supply it, whether as their output or as a by-product."""
        return self._suppliers.get(network, [])

    def dedicated(self, network: str) -> list[Group]:
        """The groups that supply only this network, so that no other load limits them."""
        return [g for g in self.groups if g.network == network and not g.by_products]

    def is_by_product(self, network: str) -> bool:
        return any(network in group.by_products for group in self.groups)

    def has_backup(self, network: str) -> bool:
        """Whether the network's own machines all start by themselves. Beside other machines, a
        backup may already be running at full load, and then it covers nothing."""
        own = [group.is_backup for group in self.groups if group.network == network]
        return bool(own) and all(own)

    @cached_property
    def without_backup(self) -> tuple[str, ...]:
        """The networks that have machines of their own and no backup. If the plan makes too little
        on one of these, load is lost."""
        own = {group.network for group in self.groups}
        return tuple(name for name in self.served if name in own and not self.has_backup(name))

    def tank_limits_kw(
        self, network: str, levels_kwh: Mapping[str, float], hours: float
    ) -> tuple[float, float]:
        """The most that the network's tank can take and give. Both are zero if it has no tank, or
        if the level is unknown."""
        if (tank := self.tank(network)) is None:
            return 0.0, 0.0
        level = levels_kwh.get(tank.name, nan)
        return tank.most_charge_kw(level, hours), tank.most_discharge_kw(level, hours)

    def made_kw(self, network: str, output_kw: Mapping[str, Flow]) -> Flow:
        """The supply of a thermal network, from the outputs by group."""
        flows = (g.supplies(network) * output_kw.get(g.name, 0.0) for g in self.suppliers(network))
        return cast(Flow, sum(flows))

    def powers_per_kw(self, network: str) -> list[float]:
        """Each supplier's rated electricity for a kW on this network; `[0]` if it has none."""
        return [g.power / g.supplies(network) for g in self.suppliers(network)] or [0.0]

    def capacity_kw(self, network: str) -> float:
        return sum(group.capacity_kw * group.supplies(network) for group in self.groups)

    @property
    def full_power_kw(self) -> float:
        """With every machine at full load, in the rated weather."""
        return sum(float(group.power_at(Air())) * group.capacity_kw for group in self.groups)

    def deficit_kw(
        self,
        network: str,
        load_kw: Any,
        output_kw: Mapping[str, Any],
        air: Air = Air(),  # noqa: B008
        running: Mapping[str, Any] | None = None,
    ) -> Any:
        """What a network lacks before storage, for these outputs and counts of running machines."""
        counts = running or {}
        flows = (
            g.flow_kw(network, output_kw[g.name], air, counts.get(g.name)) for g in self.groups
        )
        return deficit(load_kw, flows)

    def drawn_kw(
        self, output_kw: Mapping[str, Any], air: Air, running: Mapping[str, Any] | None = None
    ) -> Array:
        """The plant's own electric power."""
        return np.asarray(self.deficit_kw(ELECTRICITY, self.standing_kw, output_kw, air, running))
