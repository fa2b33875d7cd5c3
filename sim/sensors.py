"""The readings of the simulated plant's meters, level sensors and machines."""

from collections.abc import Mapping, Sequence

import numpy as np

from controller.plant.live import MachineReport
from controller.plant.machines import Group
from sim.physics import Demand, Response
from sim.true_plant import TruePlant


class Sensors:
    def __init__(self, truth: TruePlant) -> None:
        self._truth, self._random = truth, np.random.default_rng(truth.seed)
        self.flows_kw: list[dict[str, float]] = []
        """Each meter's mean over each reading's interval so far."""
        self.levels_kwh = self._levels(truth.plant.initial_levels)
        self.machines: dict[str, MachineReport] = {}
        """This stays empty if the machines give no feedback."""

    def _levels(self, levels_kwh: Mapping[str, float]) -> dict[str, float]:
        if not self._truth.level_noise:
            return dict(levels_kwh)
        readings = {}
        for tank in self._truth.plant.storage:
            error = self._random.normal(0, self._truth.level_noise)
            level = levels_kwh[tank.name] + error * tank.capacity_kwh
            readings[tank.name] = float(np.clip(level, 0, tank.capacity_kwh))
        return readings

    def read(self, demand: Demand, response: Response) -> None:
        meters = {**demand.loads_kw, "electric": demand.electric, "grid": response.grid_kw}
        if self._truth.plant.solar:
            meters["solar"] = response.solar_used_kw
        flows = np.array(list(meters.values()))
        if self._truth.meter_noise:
            flows *= np.maximum(self._random.normal(1, self._truth.meter_noise, len(flows)), 0)
        self.flows_kw.append(dict(zip(meters, flows.tolist(), strict=True)))
        self.levels_kwh = self._levels(response.level_kwh)

    def report(
        self, group: Group, running: Mapping[str, Sequence[float]], able: list[str], now: int
    ) -> None:
        """`running` has the output and the power of each machine that has been running."""
        for name in group.machines:
            is_able, before = name in able, self.machines.get(name)
            on = is_able and name in running
            since = before.since if before and before.on == on else now
            output, power = running[name] if on else (0.0, 0.0)
            self.machines[name] = MachineReport(on, now, since, output, power, is_able)
