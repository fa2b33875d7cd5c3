"""The simulated plant, for one interval.

Machines make what they are told, and any difference from the load moves a tank's level. They are
cut back when a tank has no room, and boilers cover heat that the hot tank cannot give. Chillers
never do likewise, so cooling that the cold tank cannot give is lost, unless there is no cold tank.
Heat recovery that may reject heat is not cut back for a full hot tank: its surplus goes to the
towers.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.plant.equipment import Plant
from controller.plant.machines import NOISE, SIDES, Air, Group, Side


@dataclass(frozen=True)
class Demand:
    cooling: float
    heating: float
    electric: float
    air: Air = field(default_factory=Air)

    def load(self, side: Side) -> float:
        return max(self.cooling if side == "cooling" else self.heating, 0.0)


@dataclass(frozen=True)
class Response:
    output_kw: Mapping[str, float]
    level_kwh: Mapping[Side, float]
    discharge_kw: Mapping[Side, float]
    unmet_kw: Mapping[Side, float]
    grid_kw: float
    running: Mapping[str, int]
    rejected_kw: float


def _tank_room(plant: Plant, side: Side, level: float, hours: float) -> tuple[float, float]:
    """The most that the side's tank can take in, and give, in kW."""
    tank = plant.tank(side)
    if tank is None:
        return 0.0, 0.0
    take = tank.within_rate(max(tank.max_kwh - level, 0.0) / hours)
    return take, tank.most_discharge_kw(level, hours)


class _Machines:
    def __init__(self, plant: Plant, asked: Mapping[str, float], most: Mapping[str, float]) -> None:
        self.plant, self.most = plant, most
        self.output = {name: min(max(asked[name], 0.0), most[name]) for name in most}

    def made(self, side: Side) -> float:
        return self.plant.made_kw(side, self.output)

    def trim(self, side: Side, groups: list[Group], most_kw: float) -> None:
        for group in groups:
            excess = max(self.made(side) - most_kw, 0.0) / group.supplies(side)
            self.output[group.name] = max(self.output[group.name] - excess, 0.0)

    def raise_to(self, side: Side, groups: list[Group], least_kw: float) -> None:
        for group in groups:
            lack = max(least_kw - self.made(side), 0.0) / group.supplies(side)
            self.output[group.name] = min(self.output[group.name] + lack, self.most[group.name])

    def running(self, group: Group, told: int, air: Air) -> int:
        """The plant's own controls stop machines that a cut leaves idle, and start any it needs."""
        machines = self.output[group.name] / (group.machine_kw * float(group.capacity_share(air)))
        busy = math.ceil(machines / group.least_load - NOISE)
        return max(min(told, busy), math.ceil(machines - NOISE))


def respond(
    plant: Plant,
    setpoints_kw: Mapping[str, float],
    levels_kwh: Mapping[Side, float],
    demand: Demand,
    hours: float,
    in_service_kw: Mapping[str, float] | None = None,
    told_on: Mapping[str, int] | None = None,
) -> Response:
    """Without `told_on`, each group runs as few machines as can make its output."""
    air = demand.air
    most = in_service_kw or {group.name: group.derated(air).capacity_kw for group in plant.groups}
    machines = _Machines(plant, setpoints_kw, most)
    levels = {s: tank.after_standing(levels_kwh[s], hours) for s, tank in plant.tanks.items()}
    room = {side: _tank_room(plant, side, levels.get(side, 0.0), hours) for side in SIDES}
    chillers, recovery, boilers = (plant.of_kind(kind) for kind in ("chiller", "hrc", "boiler"))

    rejecting = [group for group in recovery if group.rejects_heat]
    most_heat = demand.load("heating") + room["heating"][0]
    machines.trim("heating", boilers[::-1], most_heat)
    machines.trim(
        "heating",
        [group for group in recovery[::-1] if not group.rejects_heat],
        most_heat + sum(group.heat * machines.output[group.name] for group in rejecting),
    )
    machines.trim(
        "cooling", (recovery + chillers)[::-1], demand.load("cooling") + room["cooling"][0]
    )
    machines.raise_to("heating", boilers, demand.load("heating") - room["heating"][1])
    if plant.cold_tank is None:
        machines.raise_to("cooling", chillers, demand.load("cooling"))

    rejected = max(machines.made("heating") - most_heat, 0.0) if rejecting else 0.0
    lack = {side: demand.load(side) - machines.made(side) for side in SIDES}
    lack["heating"] += rejected
    discharge = {side: min(lack[side], room[side][1]) for side in SIDES}
    told = told_on or {}
    running = {g.name: machines.running(g, told.get(g.name, 0), air) for g in plant.groups}
    power = float(plant.drawn_kw(machines.output, air, running))
    return Response(
        output_kw=machines.output,
        level_kwh={side: level - hours * discharge[side] for side, level in levels.items()},
        discharge_kw={side: discharge[side] for side in levels},
        unmet_kw={side: lack[side] - discharge[side] for side in SIDES},
        grid_kw=demand.electric + power,
        running=running,
        rejected_kw=rejected,
    )
