"""Series of loads, prices and weather, and the grid load that follows from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from controller.calendar import Array
from controller.plant.equipment import Plant
from controller.plant.networks import THERMAL
from controller.plant.weather import Air


def column(frame: pd.DataFrame, name: str, missing: float = np.nan) -> Array:
    if name not in frame.columns:
        return np.full(len(frame), missing)
    # Several times faster than `frame[name]`, and a step reads a dozen columns.
    return frame.to_numpy(dtype=np.float64)[:, frame.columns.get_loc(name)]


@dataclass(frozen=True)
class Conditions:
    """The loads, prices and weather in each interval of a timeline."""

    loads: Mapping[str, Array]
    electric: Array
    price: Array
    outdoor: Array
    carbon: Array
    wet_bulb: Array = field(default_factory=lambda: np.array(np.nan))
    solar: Array = field(default_factory=lambda: np.array(0.0))
    """What the array could give if nothing curtailed it."""
    export_price: Array = field(default_factory=lambda: np.array(np.nan))
    """NaN where exports earn `price`."""

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Conditions":
        """A load that has no column is zero."""
        loads = {network: column(frame, network, 0.0) for network in THERMAL}
        others = (column(frame, name) for name in ("price", "outdoor", "carbon", "wet_bulb"))
        electric, solar = (column(frame, name, 0.0) for name in ("electric", "solar"))
        return cls(loads, electric, *others, solar=solar)  # type: ignore[misc]

    @property
    def sale_price(self) -> Array:
        """What an exported kWh earns."""
        return np.where(np.isnan(self.export_price), self.price, self.export_price)

    def energy_cost(self, grid_kw: Array) -> Array:
        """USD an hour for this grid load, which is negative for export."""
        return grid_kw * np.where(grid_kw < 0, self.sale_price, self.price)

    @property
    def air(self) -> Air:
        return Air(self.outdoor, self.wet_bulb)

    @property
    def solar_kw(self) -> Array:
        return np.broadcast_to(self.solar, self.electric.shape)

    def air_at(self, row: int) -> Air:
        return Air(*(float(np.take(values, row, mode="clip")) for values in self.air))


def grid_load(
    plant: Plant, conditions: Conditions, output_kw: Mapping[str, Array | float]
) -> Array:
    """With idle batteries, and with solar power curtailed only to hold the export limit."""
    without_solar = conditions.electric + plant.drawn_kw(output_kw, conditions.air)
    least = np.minimum(without_solar, -plant.grid.export_limit_kw)
    return np.maximum(without_solar - conditions.solar, least)
