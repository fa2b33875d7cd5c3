"""A storage's level carried forward to the present, by the commands in force and the meters."""

from collections.abc import Callable

import numpy as np

from adapters.store import commands, readings
from adapters.store.commands import Command
from cefctl.daemon.intake.flows import Flows
from controller.calendar import HOUR, Array
from controller.plant import tank_levels
from controller.plant.site_meter import own_supply_kw
from controller.plant.storage import Storage

# Before this, interval means are accurate enough, and are much faster to read than readings.
_READINGS_SECONDS = 2 * HOUR


class Balance:
    """A storage's flows from `since` to the present, in spans that each have one command."""

    def __init__(self, flows: Flows, tank: Storage, since: float) -> None:
        self._flows, self._tank, self._plant = flows, tank, flows.validator.site.plant
        self._others = [t for t in self._plant.storage_on(tank.network) if t is not tank]
        present, timeline = flows.present, flows.past.timeline
        self._given = commands.between(flows.db, self._plant, since, present)
        edges = np.arange(timeline.end, since, -timeline.step_seconds)
        changes = [time for command in self._given for time in (command.start, command.end)]
        cuts = np.concatenate([[since, present], edges, changes])
        self._cuts = np.unique(cuts.clip(since, present))
        self._rows = [flows.past.row_of(time) for time in self._cuts[:-1].tolist()]

    def levels(self, level: float, charge_kw: Array) -> Array:
        """The level at the start, and after each span."""
        return tank_levels.carried_forward(self._tank, level, np.diff(self._cuts), charge_kw)

    def charge_kw(self) -> Array:
        """The best estimate, which errs low."""
        tank, planned = self._tank, self._discharge_kw(self._tank)
        if tank.is_battery:
            return -planned - self._off_setpoint_kw()
        made = self._commanded(lambda command: command.made_kw[tank.network])
        load = self._measured(tank.network)
        if not tank.is_commanded:
            return tank_levels.net_charge_kw(made + self._others_kw(), load, planned)
        frozen = np.nan_to_num(self._commanded(lambda command: command.ice_made_kw))
        alone = np.minimum(tank_levels.net_charge_kw(made, load, planned), frozen)
        if not self._others:
            return alone
        # Beside a water tank it follows its setpoint, until that tank runs out.
        water = self._others[0]
        is_helped = tank_levels.has_charge(water, self._levels_after(water))
        return np.where(is_helped & np.isfinite(planned), -planned, np.fmin(alone, -planned))

    def commanded_charge_kw(self) -> Array:
        return np.nan_to_num(-self._discharge_kw(self._tank))

    def metered_charge_kw(self) -> Array:
        """A battery's charge as the grid meter shows it, or for a tank the most that the plant's
        power could have put in. NaN where the meters do not tell."""
        plant, past, grid = self._plant, self._flows.past, self._measured("grid")
        if self._tank.is_battery:
            return grid - self._net_load_kw() + self._others_kw()
        supply = np.zeros(past.timeline.count)
        supply += own_supply_kw(plant, past.usable, past.timeline.step_hours)
        supply = np.nan_to_num(self._in_intervals(supply), nan=plant.most_generated_kw)
        power = grid - self._measured("electric") + supply
        load = self._measured(self._tank.network)
        most = tank_levels.most_charge_kw(plant, self._tank.network, power, load)
        return most + np.fmax(self._others_kw(), 0.0)

    def _others_kw(self) -> Array:
        """The planned discharge of the other storage on the network."""
        return sum(map(self._discharge_kw, self._others), np.zeros(len(self._rows)))

    def _off_setpoint_kw(self) -> Array:
        plant, planned = self._plant, self._discharge_kw(self._tank) + self._others_kw()
        lowest = self._commanded(lambda command: command.grid_range_kw[0])
        highest = self._commanded(lambda command: command.grid_range_kw[1])
        unheld, grid = self._net_load_kw() - planned, self._measured("grid")
        return tank_levels.off_setpoint_kw(plant, self._tank, unheld, grid, lowest, highest)

    def _net_load_kw(self) -> Array:
        """The grid load if the batteries were idle."""
        solar = self._measured("solar") if self._plant.solar else 0.0
        drawn = self._commanded(lambda command: command.drawn_kw)
        return self._measured("electric") + drawn - solar

    def _discharge_kw(self, tank: Storage) -> Array:
        return self._commanded(lambda command: command.discharge_kw.get(tank.name, 0.0))

    def _commanded(self, figure: Callable[[Command], float]) -> Array:
        starts, values = self._cuts[:-1], np.full(len(self._rows), np.nan)
        for command in self._given:
            values[(starts >= command.start) & (starts < command.end)] = figure(command)
        return values

    def _in_intervals(self, values: Array, present: float = np.nan) -> Array:
        return np.append(values, present)[self._rows]

    def _levels_after(self, tank: Storage) -> Array:
        flows = self._flows
        time, level = readings.latest(flows.db, tank.name, flows.present) or (-np.inf, np.nan)
        level = level if flows.present - time <= _READINGS_SECONDS else np.nan
        return self._in_intervals(flows.past.series[tank.name].values, level)

    def _measured(self, point: str) -> Array:
        flows, cuts = self._flows, self._cuts
        first = max(float(cuts[0]), flows.present - _READINGS_SECONDS)
        recent = flows.recent(point, first)
        means = recent.held.means(cuts)
        means = np.where(np.isnan(means), self._in_intervals(flows.past.usable(point)), means)
        return np.where(np.isnan(means) & (cuts[1:] > first), recent.value, means)


def carried_forward(flows: Flows, tank: Storage, since: float, level: float) -> float:
    """The present level, if it was `level` at `since`."""
    if since >= flows.present:
        return level
    balance = Balance(flows, tank, since)
    return float(balance.levels(level, balance.charge_kw())[-1])
