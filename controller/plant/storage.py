"""Storage on a network.

A water tank is passive: it takes up whatever supply and load leave over. Ice and batteries are
commanded: they follow a setpoint, and leave it only to serve the load or to hold a grid limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from controller.calendar import Array
from controller.plant.networks import ELECTRICITY


@dataclass(frozen=True)
class Storage:
    name: str
    """Also the name of the point that measures its level."""
    network: str
    capacity_kwh: float
    max_rate_kw: float
    min_kwh: float
    max_kwh: float
    initial_kwh: float
    loss_per_hour: float = 0.0
    """The share of the charge above `min_kwh` that is lost in an hour."""
    max_charge_kw: float | None = None
    """By default it charges as fast as it discharges."""
    empty_rate_kw: float | None = None
    """If given, the discharge limit falls in a straight line to this at a level of zero."""
    efficiency: float = 1.0
    """Each way, so the round trip is its square."""
    wear_usd_per_kwh: float = 0.0
    """For each kWh that it discharges."""
    is_commanded: bool = False

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")

    @property
    def is_battery(self) -> bool:
        return self.network == ELECTRICITY

    @property
    def usable_kwh(self) -> float:
        return self.max_kwh - self.min_kwh

    @property
    def charge_rate_kw(self) -> float:
        return self.max_charge_kw or self.max_rate_kw

    def discharge_rate_kw(self, level_kwh: float) -> float:
        empty = self.max_rate_kw if self.empty_rate_kw is None else self.empty_rate_kw
        return empty + (self.max_rate_kw - empty) * level_kwh / self.capacity_kwh

    def within_rate(self, discharge_kw: float) -> float:
        return float(min(max(discharge_kw, -self.charge_rate_kw), self.max_rate_kw))

    def most_discharge_kw(self, level_kwh: float, hours: float) -> float:
        """The steady flow that it can give for so many hours; zero if its level is NaN."""
        if not level_kwh > self.min_kwh:
            return 0.0
        stored_kw = self.efficiency * (level_kwh - self.min_kwh) / hours
        return float(min(stored_kw, self.discharge_rate_kw(level_kwh)))

    def most_charge_kw(self, level_kwh: float, hours: float) -> float:
        """The steady flow that it can take for so many hours; zero if its level is NaN."""
        if not level_kwh < self.max_kwh:
            return 0.0
        return float(min((self.max_kwh - level_kwh) / self.efficiency / hours, self.charge_rate_kw))

    def drawn_kw(self, discharge_kw: float) -> float:
        """How fast the level falls at this discharge."""
        return (
            discharge_kw / self.efficiency if discharge_kw > 0 else discharge_kw * self.efficiency
        )

    def discharge_between(self, levels_kwh: Array, hours: float) -> Array:
        """The discharge that led to each of these regular levels; NaN for the first."""
        before = np.append(np.nan, levels_kwh)[:-1]
        lost = np.maximum(before - self.min_kwh, 0.0) * (1 - self.retention(hours))
        fall = (before - lost - levels_kwh) / hours
        return np.asarray(np.minimum(fall * self.efficiency, fall / self.efficiency))

    def retention(self, hours: float) -> float:
        return float((1 - self.loss_per_hour) ** hours)

    def after_standing(self, level_kwh: float, hours: float) -> float:
        return level_kwh - max(level_kwh - self.min_kwh, 0.0) * (1 - self.retention(hours))


def pooled(tanks: Sequence[Storage]) -> Storage:
    """Several on one network as one, with their total size and rates."""
    if len(tanks) == 1:
        return tanks[0]
    sizes = ("capacity_kwh", "max_rate_kw", "min_kwh", "max_kwh", "initial_kwh")
    totals: dict[str, Any] = {size: sum(getattr(tank, size) for tank in tanks) for size in sizes}
    for share in ("loss_per_hour", "efficiency"):
        weighted = sum(getattr(tank, share) * tank.usable_kwh for tank in tanks)
        totals[share] = weighted / sum(tank.usable_kwh for tank in tanks)
    return replace(tanks[0], **totals, max_charge_kw=sum(tank.charge_rate_kw for tank in tanks))
