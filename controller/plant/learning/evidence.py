"""The plant's hourly power from the meters, and its output from the tanks' balances."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from controller.calendar import Array, Mask
from controller.plant.equipment import Plant
from controller.plant.loads import column
from controller.plant.merit_order import Flows, cheapest_outputs
from controller.plant.networks import ELECTRICITY
from controller.plant.storage import Storage
from controller.plant.weather import Air

# Shares of a tank's usable charge. A stratified tank takes less well before it is quite full.
_NEARLY_FULL, _NEARLY_EMPTY = 0.95, 0.01
_NEAR_RATE = 0.95
# A share of all that the site can generate.
_NEAR_LIMIT = 0.01
_FEWEST_FILLS = 3


@dataclass(frozen=True)
class Balance:
    """One network's hourly balance. Its fields are NaN or false where a reading is missing."""

    made_kw: Array
    may_be_cut_back: Mask
    """The tank could take no more, so the machines may have made less than they were asked."""
    may_be_overstated: Mask
    """The tank could give no more, so load may have gone unserved or been met by other means."""
    level_kwh: Array
    """The level at the hour's end. It is also NaN where the tank charged at its full rate."""

    @property
    def is_informative(self) -> Mask:
        """Whether the tank simply took the difference between the machines and the load."""
        return np.isfinite(self.made_kw) & ~self.may_be_cut_back & ~self.may_be_overstated

    def had_room(self, took_all: Mask, noise_kwh: float) -> bool:
        """Whether the tank has been seen to fill past its last level while taking all that was
        made. If so, being nearly full does not explain a shortfall."""
        if len(levels := self.level_kwh) < 2:
            return False
        passed = (levels[:-1] <= levels[-1]) & (levels[1:] > levels[-1] + noise_kwh)
        return bool(passed.sum() >= _FEWEST_FILLS and took_all[1:][passed].all())


@dataclass(frozen=True)
class HourlyReadings:
    plant: Plant
    frame: pd.DataFrame
    """Regular rows, as in `Observations.past`. Hours are counted back from its end."""
    step_minutes: int

    def hourly(self, values: Array) -> Array:
        """Averages rows into hours. Over a shorter time, a level's noise would hide the flows."""
        rows = 60 // self.step_minutes
        return values if rows == 1 else values[len(values) % rows :].reshape(-1, rows).mean(axis=1)

    def measured(self, point: str) -> Array:
        return self.hourly(column(self.frame, point))

    @cached_property
    def power_kw(self) -> Array:
        """The machines' power, less what the generators make."""
        power = self.measured("grid") - self.measured("electric")
        if self.plant.solar:
            power = power + self.measured("solar")
        return power - sum(map(self._charge_kw, self.plant.batteries))

    def _levels_kwh(self, tank: Storage) -> Array:
        rows = 60 // self.step_minutes
        return column(self.frame, tank.name)[len(self.frame) % rows :][rows - 1 :: rows]

    def _charge_kw(self, tank: Storage) -> Array:
        return -tank.discharge_between(self._levels_kwh(tank), 1.0)

    @cached_property
    def air(self) -> Air:
        return Air(self.measured("outdoor"), self.measured("wet_bulb"))

    @cached_property
    def balances(self) -> dict[str, Balance]:
        return {network: self._balance(network) for network in self.plant.networks}

    def _balance(self, network: str) -> Balance:
        load, tank = self.measured(network), self.plant.tank(network)
        if tank is None:
            always = np.ones(len(load), dtype=bool)
            return Balance(load, always, always, np.full(len(load), np.nan))
        levels, charge = self._levels_kwh(tank), self._charge_kw(tank)
        after = (levels - tank.min_kwh) / tank.usable_kwh
        before = np.append(np.nan, after[:-1])[: len(after)]
        is_full = (after >= _NEARLY_FULL) & (after > before - _NEARLY_EMPTY)
        fastest = _NEAR_RATE * tank.discharge_rate_kw(levels - charge)  # type: ignore[arg-type]
        is_spent = (after <= _NEARLY_EMPTY) | (charge < -fastest)
        at_rate = charge > _NEAR_RATE * tank.charge_rate_kw
        if tank.is_commanded:  # chillers are cut back whenever no ice melts
            is_full = is_full | (charge > -_NEARLY_EMPTY * tank.max_rate_kw)
        stored = sum(map(self._charge_kw, self.plant.storage_on(network)))
        return Balance(
            load + stored, is_full | at_rate, is_spent, np.where(at_rate, np.nan, levels)
        )

    def may_be_cut_back(self, network: str) -> Mask:
        """The hours in which the network could take no more."""
        if network != ELECTRICITY:
            return self.balances[network].may_be_cut_back
        near_kw = _NEAR_LIMIT * self.plant.most_generated_kw
        return np.asarray(self.measured("grid") <= near_kw - self.plant.grid.export_limit_kw)

    def reaches(self, import_limit_kw: Array) -> Mask:
        """The hours in which import control may have raised a generator above its command."""
        near_kw = _NEAR_LIMIT * self.plant.most_generated_kw
        return np.asarray(self.measured("grid") >= import_limit_kw - near_kw)

    @property
    def may_have_lost_load(self) -> Mask:
        """The hours in which a tank without backup could give no more."""
        networks = filter(self.plant.tank, self.plant.without_backup)
        spent = [self.balances[network].may_be_overstated for network in networks]
        return np.asarray(np.any([np.zeros(len(self.power_kw)), *spent], axis=0))

    def outputs_kw(self, plant: Plant, generated_kw: Flows | None = None) -> dict[str, Array]:
        """Infers each group's output from the balances, assuming that machines ran in merit
        order."""
        made = {network: balance.made_kw for network, balance in self.balances.items()}
        ice = {}
        for tank in plant.tanks:
            for group in plant.chargers(tank)[:1]:
                ice[group.name] = np.maximum(self._charge_kw(tank), 0)
                made[tank.network] = made[tank.network] - ice[group.name]
        return cheapest_outputs(plant, made, self.air, generated_kw=generated_kw) | ice
