"""The simulated machines within one interval, as the plant's own controls move them."""

import math
from collections.abc import Mapping

from controller.plant.equipment import Plant
from controller.plant.machines import NOISE, Group
from controller.plant.merit_order import TYPICAL_PRICES, merit_order
from controller.plant.weather import Air

_SETTLED = 1e-9


class Machines:
    def __init__(
        self,
        plant: Plant,
        air: Air,
        asked_kw: Mapping[str, float],
        in_service_kw: Mapping[str, float] | None,
        commanded_on: Mapping[str, int],
    ) -> None:
        self.plant, self.air, self._commanded_on = plant, air, commanded_on
        self._sizes = {group.name: group.derated(air).machine_kw for group in plant.groups}
        self.most = dict(
            in_service_kw or {g.name: g.count * self._sizes[g.name] for g in plant.groups}
        )
        self.output = {name: min(max(asked_kw[name], 0.0), kw) for name, kw in self.most.items()}
        for group in plant.groups:
            if group.is_committed or group.waits_for_command:
                self.most[group.name] = self.running(group) * self._sizes[group.name]
        for group in plant.groups:
            taken = sum(map(self.running, plant.second_modes(group))) * self._sizes[group.name]
            self.most[group.name] = max(self.most[group.name] - taken, 0.0)
            self.change(group, group.network, 0.0)

    def ranked(self, network: str) -> list[Group]:
        """The plant's own controls know no prices, so they use a fixed order."""
        return merit_order(self.plant, network, TYPICAL_PRICES, self.air)

    def change(self, group: Group, network: str, more_kw: float) -> None:
        """Changes the group's supply to the network, as far as it can. A generator cannot run under
        its minimum load, so one stops instead, and stays off."""
        name, size = group.name, self._sizes[group.name]
        wanted = self.output[name] + more_kw / group.supplies(network)
        if group.is_generator and group.min_load:
            able = math.floor(max(wanted, 0.0) / (group.min_load * size) + NOISE)
            self.most[name] = min(self.most[name], able * size)
        self.output[name] = min(max(wanted, 0.0), self.most[name])

    def limit(self, group: Group, less_kw: float) -> None:
        """Lowers the output for the rest of the interval."""
        if less_kw > _SETTLED * group.capacity_kw:
            self.most[group.name] = max(self.output[group.name] - less_kw, 0.0)
            self.output[group.name] = self.most[group.name]

    def running(self, group: Group) -> int:
        """The plant's own controls stop machines that a cut leaves idle, and start any it needs."""
        machines = self.output[group.name] / self._sizes[group.name]
        busy = math.ceil(machines / group.least_load - NOISE)
        if group.is_generator and group.min_load:
            busy = math.floor(machines / group.min_load + NOISE)
        free = group.count - sum(map(self.running, self.plant.second_modes(group)))
        commanded = min(self._commanded_on.get(group.name, 0), free)
        return max(min(commanded, busy), math.ceil(machines - NOISE))

    def all_running(self) -> dict[str, int]:
        return {group.name: self.running(group) for group in self.plant.groups}

    def drawn_kw(self) -> float:
        return float(self.plant.drawn_kw(self.output, self.air, self.all_running()))

    def is_near(self, output_kw: Mapping[str, float]) -> bool:
        return all(
            abs(kw - output_kw[n]) <= _SETTLED * self._sizes[n] for n, kw in self.output.items()
        )
