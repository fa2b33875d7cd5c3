"""Series of loads and prices, and what a plant without tanks would make of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from controller.calendar import Array
from controller.plant.equipment import Plant
from controller.plant.machines import Air, Side


def column(frame: pd.DataFrame, name: str, missing: float = np.nan) -> Array:
    if name not in frame.columns:
        return np.full(len(frame), missing)
    # Several times faster than `frame[name]`, and a step reads a dozen columns.
    return frame.to_numpy(dtype=np.float64)[:, frame.columns.get_loc(name)]


@dataclass(frozen=True)
class Conditions:
    """What the plant faces in each interval of a timeline."""

    cooling: Array
    heating: Array
    electric: Array
    price: Array
    outdoor: Array
    carbon: Array
    wet_bulb: Array = field(default_factory=lambda: np.array(np.nan))

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Conditions":
        """A load that has no column is zero."""
        loads = (column(frame, name, 0.0) for name in ("cooling", "heating", "electric"))
        others = (column(frame, name) for name in ("price", "outdoor", "carbon", "wet_bulb"))
        return cls(*loads, *others)

    @property
    def air(self) -> Air:
        return Air(self.outdoor, self.wet_bulb)

    def air_at(self, row: int) -> Air:
        return Air(*(float(np.take(values, row, mode="clip")) for values in self.air))

    def load(self, side: Side) -> Array:
        return self.cooling if side == "cooling" else self.heating


def grid_load(plant: Plant, conditions: Conditions, output_kw: Mapping[str, Array]) -> Array:
    return conditions.electric + plant.drawn_kw(output_kw, conditions.air)


def follow_load(
    plant: Plant, conditions: Conditions, most_kw: Mapping[str, Array] | None = None
) -> dict[str, Array]:
    """Each group's output with no tanks: heat recovery first, then chillers and boilers.

    Without `most_kw` the last chillers and boilers are unlimited, as a plant built without tanks
    would have more of them. With it, heat is rejected where the chillers cannot do the rest.
    """
    cooling, heating = conditions.cooling, conditions.heating
    output: dict[str, Array] = {}
    for kind in ("hrc", "chiller", "boiler"):
        groups = plant.of_kind(kind)
        for group in groups:
            wanted = (heating if kind == "boiler" else cooling) / group.supplies(group.side)
            if kind == "hrc":
                wanted = np.minimum(wanted, heating / group.heat)
            if most_kw is not None:
                wanted = np.minimum(wanted, most_kw[group.name])
            elif kind == "hrc" or group is not groups[-1]:
                wanted = np.minimum(wanted, group.capacity_kw)
            output[group.name] = np.maximum(wanted, 0.0)
            cooling = cooling - group.supplies("cooling") * output[group.name]
            heating = heating - group.supplies("heating") * output[group.name]
    for group in plant.of_kind("hrc"):
        if most_kw is not None and group.rejects_heat:
            more = np.clip(cooling / group.cooling, 0, most_kw[group.name] - output[group.name])
            output[group.name], cooling = output[group.name] + more, cooling - group.cooling * more
    return output


def no_storage_grid(plant: Plant, conditions: Conditions) -> Array:
    return grid_load(plant, conditions, follow_load(plant, conditions))
