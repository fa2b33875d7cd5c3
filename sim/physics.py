"""The simulated plant, for one interval.

Machines make what they are commanded, and any difference from the load moves a tank's level. They
are cut back when the tank has no room, unless the surplus may go to the cooling towers. Load that
the tank cannot cover is lost, unless the network has backup machines, which start by themselves.
On a network without a tank, every dedicated machine follows the load.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.plant.equipment import Plant
from controller.plant.machines import NOISE, Group
from controller.plant.merit_order import TYPICAL_PRICES, merit_order
from controller.plant.weather import Air


@dataclass(frozen=True)
class Demand:
    loads_kw: Mapping[str, float]
    electric: float
    air: Air = field(default_factory=Air)


@dataclass(frozen=True)
class Response:
    output_kw: Mapping[str, float]
    level_kwh: Mapping[str, float]
    discharge_kw: Mapping[str, float]
    unmet_kw: Mapping[str, float]
    grid_kw: float
    running: Mapping[str, int]
    rejected_kw: Mapping[str, float]


class _Machines:
    def __init__(self, plant: Plant, asked: Mapping[str, float], most: Mapping[str, float]) -> None:
        self.plant, self.most = plant, most
        self.output = {name: min(max(asked[name], 0.0), most[name]) for name in most}

    def made(self, network: str) -> float:
        return float(self.plant.made_kw(network, self.output))

    def trim(self, network: str, groups: list[Group], most_kw: float) -> None:
        for group in groups:
            excess = max(self.made(network) - most_kw, 0.0) / group.supplies(network)
            self.output[group.name] = max(self.output[group.name] - excess, 0.0)

    def raise_to(self, network: str, groups: list[Group], least_kw: float) -> None:
        for group in groups:
            lack = max(least_kw - self.made(network), 0.0) / group.supplies(network)
            self.output[group.name] = min(self.output[group.name] + lack, self.most[group.name])

    def running(self, group: Group, commanded: int, air: Air) -> int:
        """The plant's own controls stop machines that a cut leaves idle, and start any it needs."""
        machines = self.output[group.name] / (group.machine_kw * float(group.capacity_share(air)))
        busy = math.ceil(machines / group.least_load - NOISE)
        return max(min(commanded, busy), math.ceil(machines - NOISE))


def respond(
    plant: Plant,
    setpoints_kw: Mapping[str, float],
    levels_kwh: Mapping[str, float],
    demand: Demand,
    hours: float,
    in_service_kw: Mapping[str, float] | None = None,
    commanded_on: Mapping[str, int] | None = None,
) -> Response:
    """Without `commanded_on`, each group runs as few machines as can make its output."""
    air = demand.air
    most = in_service_kw or {group.name: group.derated(air).capacity_kw for group in plant.groups}
    machines = _Machines(plant, setpoints_kw, most)
    levels = {t.name: t.after_standing(levels_kwh[t.name], hours) for t in plant.storage}
    loads = {network: max(demand.loads_kw[network], 0.0) for network in plant.networks}
    limits = {network: plant.tank_limits_kw(network, levels, hours) for network in loads}
    ranked = {network: merit_order(plant, network, TYPICAL_PRICES, air) for network in loads}

    for network in reversed(plant.networks):
        most_kw, groups = loads[network] + limits[network][0], ranked[network][::-1]
        machines.trim(network, [g for g in groups if not g.by_products], most_kw)
        rejecting = [g for g in groups if network in g.mode.rejects]
        most_kw += sum(g.supplies(network) * machines.output[g.name] for g in rejecting)
        machines.trim(network, [g for g in groups if g.by_products and g not in rejecting], most_kw)
    unmet, discharge, rejected = {}, {}, {}
    for network, (take, give) in limits.items():
        tank = plant.tank(network)
        following = [g for g in ranked[network] if not g.by_products and (g.is_backup or not tank)]
        machines.raise_to(network, following, loads[network] - give)
        lack = float(plant.deficit_kw(network, loads[network], machines.output))
        if any(network in group.mode.rejects for group in plant.groups):
            rejected[network] = max(-lack - take, 0.0)
            lack += rejected[network]
        unmet[network] = max(lack - give, 0.0)
        if tank:
            discharge[tank.name] = min(lack, give)
    commanded = commanded_on or {}
    running = {g.name: machines.running(g, commanded.get(g.name, 0), air) for g in plant.groups}
    return Response(
        output_kw=machines.output,
        level_kwh={name: level - hours * discharge[name] for name, level in levels.items()},
        discharge_kw=discharge,
        unmet_kw=unmet,
        grid_kw=demand.electric + float(plant.drawn_kw(machines.output, air, running)),
        running=running,
        rejected_kw=rejected,
    )
