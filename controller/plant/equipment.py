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
        """The storage that takes up this network's imbalance first."""
        return next(iter(self.storage_on(network)), None)

    def storage_on(self, network: str) -> list[Storage]:
        """The passive storage comes first."""
        own = (tank for tank in self.storage if tank.network == network)
        return sorted(own, key=lambda tank: tank.is_commanded)

    @cached_property
    def batteries(self) -> list[Storage]:
        return self.storage_on(ELECTRICITY)

    @cached_property
    def tanks(self) -> list[Storage]:
        """The storage on the thermal networks."""
        return [tank for tank in self.storage if not tank.is_battery]

    @property
    def generators(self) -> list[Group]:
        return self.suppliers(ELECTRICITY)

    def chargers(self, tank: Storage) -> list[Group]:
        """The groups that alone can charge it, as only the ice mode makes ice."""
        return [group for group in self.groups if group.mode.charges == tank.name]

    def second_modes(self, group: Group) -> list[Group]:
        return [other for other in self.groups if other.machines_of == group.name]

    @property
    def most_generated_kw(self) -> float:
        """The most power that the generators, the solar array and the batteries could give."""
        stored = sum(battery.max_rate_kw for battery in self.batteries)
        return (
            self.capacity_kw(ELECTRICITY) + stored + (self.solar.capacity_kw if self.solar else 0)
        )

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
        direct = [group for group in self.groups if not group.mode.charges]
        return {n: [g for g in direct if g.supplies(n)] for n in (*THERMAL, ELECTRICITY)}

    def suppliers(self, network: str) -> list[Group]:
        """The groups that can serve its load, whether with their output or with a by-product."""
        return self._suppliers.get(network, [])

    def dedicated(self, network: str) -> list[Group]:
        """The groups that supply only this network, so that no other load limits them."""
        return [g for g in self.suppliers(network) if g.network == network and not g.by_products]

    def is_by_product(self, network: str) -> bool:
        return any(network in group.by_products for group in self.groups)

    def has_backup(self, network: str) -> bool:
        """Whether the network's own machines all start by themselves. Beside other machines, a
        backup may already be running at full load, and then it covers nothing."""
        own = [group.is_backup for group in self.suppliers(network) if group.network == network]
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
        """The most that the network's storage can take from a surplus, and give. Storage whose
        level is unknown counts for nothing."""
        take = give = 0.0
        for tank in self.storage_on(network):
            level = levels_kwh.get(tank.name, nan)
            take += 0.0 if self.chargers(tank) else tank.most_charge_kw(level, hours)
            give += tank.most_discharge_kw(level, hours)
        return take, give

    def made_kw(self, network: str, output_kw: Mapping[str, Flow]) -> Flow:
        """What the machines put on a thermal network, less what they take from it. Ice counts as
        cooling, so this less the load is always what goes into storage."""
        rates = ((g.name, g.mode.rates.get(network)) for g in self.groups)
        return cast(Flow, sum(rate * output_kw.get(name, 0.0) for name, rate in rates if rate))

    def discharges_kw(
        self,
        loads_kw: Mapping[str, float],
        output_kw: Mapping[str, float],
        commanded_kw: Mapping[str, float],
    ) -> dict[str, float]:
        """Each storage's flow. A network's first tank takes up the imbalance. Other storage
        follows `commanded_kw`, or else only takes the ice that is made."""
        flows = {}
        for tank in self.storage:
            made_kw = sum(output_kw[group.name] for group in self.chargers(tank))
            flows[tank.name] = commanded_kw.get(tank.name, -made_kw)
        for network in filter(self.tank, self.networks):
            first, *others = self.storage_on(network)
            supplied = self.made_kw(network, output_kw) + sum(flows[t.name] for t in others)
            flows[first.name] = loads_kw[network] - supplied
        return {tank.name: tank.within_rate(flows[tank.name]) for tank in self.storage}

    def powers_per_kw(self, network: str) -> list[float]:
        """Each supplier's rated electricity for a kW on this network; `[0]` if it has none."""
        return [g.power / g.supplies(network) for g in self.suppliers(network)] or [0.0]

    def capacity_kw(self, network: str) -> float:
        return sum(group.capacity_kw * group.supplies(network) for group in self.suppliers(network))

    @property
    def full_power_kw(self) -> float:
        """What it draws with every machine at full load, in the rated weather."""
        own = (group for group in self.groups if group.machines)
        return sum(float(group.power_at(Air())) * group.capacity_kw for group in own)

    @property
    def power_range_kw(self) -> float:
        """How far it could move the grid load, from one extreme to the other."""
        charging = sum(battery.charge_rate_kw for battery in self.batteries)
        return self.full_power_kw + charging + self.most_generated_kw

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
        """The machines' electric power, less what the generators make."""
        return np.asarray(self.deficit_kw(ELECTRICITY, self.standing_kw, output_kw, air, running))
