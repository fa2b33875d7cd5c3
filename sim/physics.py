"""The simulated plant, for one interval.

Machines make what they are commanded, and any difference from the load moves a water tank's level.
Ice melts as it is commanded, and then covers what the water tank cannot. Machines are cut back when
the storage has no room, unless the surplus may be rejected. Load that the storage cannot cover is
lost, unless the network has backup machines, which start by themselves. On a network without a
water tank, every dedicated machine follows the load.

`sim.electrical` then holds the grid's limits. That may change a machine, and with it a thermal
network, so the two take turns until nothing moves.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.plant.electrical import LocalLimits
from controller.plant.equipment import Plant
from controller.plant.machines import Group
from controller.plant.storage import Storage
from controller.plant.weather import Air
from sim.electrical import hold_connection, inverter_flows
from sim.machines import Machines

_MOST_PASSES = 40


@dataclass(frozen=True)
class Demand:
    loads_kw: Mapping[str, float]
    electric: float
    air: Air = field(default_factory=Air)
    solar: float = 0.0
    """What the array could give."""


@dataclass(frozen=True)
class StorageCommands:
    """The setpoints of the ice, the batteries and the solar inverters."""

    discharge_kw: Mapping[str, float] = field(default_factory=dict)
    limits: LocalLimits = field(default_factory=LocalLimits)


@dataclass(frozen=True)
class Response:
    output_kw: Mapping[str, float]
    level_kwh: Mapping[str, float]
    discharge_kw: Mapping[str, float]
    unmet_kw: Mapping[str, float]
    grid_kw: float
    running: Mapping[str, int]
    rejected_kw: Mapping[str, float]
    solar_used_kw: float = 0.0


class _Network:
    """One thermal network. Its `direct` supply leaves out the ice that is being made."""

    def __init__(
        self,
        name: str,
        load_kw: float,
        machines: Machines,
        levels: Mapping[str, float],
        hours: float,
    ) -> None:
        self.name, self.load, self.machines, plant = (
            name,
            max(load_kw, 0.0),
            machines,
            machines.plant,
        )
        self.levels, self.hours, self.ranked = levels, hours, machines.ranked(name)
        self.water = next((t for t in plant.storage_on(name) if not t.is_commanded), None)
        self.ice = next((t for t in plant.storage_on(name) if t.is_commanded), None)
        self.ice_makers = plant.chargers(self.ice) if self.ice else []
        self.take = self.water.most_charge_kw(levels[self.water.name], hours) if self.water else 0.0
        self.asked_melt = 0.0
        self.give = self._most_discharge(self.water)
        self.rejecting = [group for group in self.ranked if name in group.mode.rejects]
        self.dedicated = [group for group in self.ranked if not group.by_products]

    def _most_discharge(self, tank: Storage | None) -> float:
        return tank.most_discharge_kw(self.levels[tank.name], self.hours) if tank else 0.0

    def _supply(self, groups: list[Group]) -> float:
        return sum(g.supplies(self.name) * self.machines.output[g.name] for g in groups)

    def lack(self) -> float:
        made = self.machines.plant.made_kw(self.name, self.machines.output)
        return self.load - made + self._supply(self.ice_makers)

    def most_melted(self) -> float:
        if self.ice is None:
            return 0.0
        most = self._most_discharge(self.ice) + self._supply(self.ice_makers)
        return min(most, self.ice.discharge_rate_kw(self.levels[self.ice.name]))

    def melted(self) -> float:
        within_tank = min(max(self.asked_melt, self.lack() - self.give), self.lack() + self.take)
        return min(max(within_tank, 0.0), self.most_melted())

    def cut_back(self) -> None:
        for group in reversed(self.dedicated):
            self.machines.change(group, self.name, min(self.lack() + self.take, 0.0))
        for group in reversed(self.ranked):
            if group.by_products and group not in self.rejecting:
                room = self.lack() + self.take + self._supply(self.rejecting)
                self.machines.change(group, self.name, min(room, 0.0))

    def follow_load(self, *, only_heat_driven: bool = False) -> None:
        for group in self.dedicated:
            if (group.is_backup or not self.water) and (group.heat_sources or not only_heat_driven):
                short = self.lack() - self.give - self.most_melted()
                self.machines.change(group, self.name, max(short, 0.0))

    def shed_machines(self) -> None:
        """The network's own load comes before the machines that it drives."""
        for group in (g for g in self.machines.plant.groups if g.uses(self.name)):
            short = self.lack() - self.give - self.most_melted()
            self.machines.limit(group, max(short, 0.0) / group.uses(self.name))

    def limit_ice_making(self) -> None:
        for group in self.ice_makers:
            assert self.ice is not None
            room = max(self.ice.max_kwh - self.levels[self.ice.name], 0.0) / self.hours
            most = min(self.ice.charge_rate_kw, room + self.melted())
            self.machines.change(group, self.name, min(most - self._supply(self.ice_makers), 0.0))


def _balance(networks: list[_Network]) -> None:
    # Machines that run on heat rise first, so that no generator is cut back for want of a load.
    for network in networks:
        network.follow_load(only_heat_driven=True)
    for network in reversed(networks):
        network.cut_back()
    for network in networks:
        network.follow_load()
        network.shed_machines()
        network.limit_ice_making()


def respond(
    plant: Plant,
    setpoints_kw: Mapping[str, float],
    levels_kwh: Mapping[str, float],
    demand: Demand,
    hours: float,
    in_service_kw: Mapping[str, float] | None = None,
    commanded_on: Mapping[str, int] | None = None,
    storage: StorageCommands = StorageCommands(),
) -> Response:
    """Without `commanded_on`, each group runs as few machines as can make its output."""
    machines = Machines(plant, demand.air, setpoints_kw, in_service_kw, commanded_on or {})
    levels = {t.name: t.after_standing(levels_kwh[t.name], hours) for t in plant.storage}
    networks = [_Network(n, demand.loads_kw[n], machines, levels, hours) for n in plant.networks]
    for network in networks:
        made = sum(setpoints_kw[group.name] for group in network.ice_makers)
        network.asked_melt = (
            made + storage.discharge_kw.get(network.ice.name, -made) if network.ice else 0
        )

    def inverters() -> tuple[dict[str, float], float, float]:
        load = demand.electric + machines.drawn_kw()
        asked, limits = storage.discharge_kw, storage.limits
        return inverter_flows(plant, load, demand.solar, levels, hours, asked, limits)

    for _ in range(_MOST_PASSES):
        before = dict(machines.output)
        _balance(networks)
        hold_connection(machines, lambda: inverters()[2], storage.limits.generator_import_kw)
        if machines.is_near(before):
            break

    discharge, solar_kw, grid_kw = inverters()
    unmet, rejected = {}, {}
    for network in networks:
        melted = network.melted()
        lack = network.lack() - melted
        if network.rejecting:
            rejected[network.name] = max(-lack - network.take, 0.0)
            lack += rejected[network.name]
        unmet[network.name] = max(lack - network.give, 0.0)
        if network.water:
            discharge[network.water.name] = min(lack, network.give)
        if network.ice:
            made = sum(machines.output[group.name] for group in network.ice_makers)
            discharge[network.ice.name] = melted - made
    ends = {t.name: levels[t.name] - hours * t.drawn_kw(discharge[t.name]) for t in plant.storage}
    running = machines.all_running()
    return Response(machines.output, ends, discharge, unmet, grid_kw, running, rejected, solar_kw)
