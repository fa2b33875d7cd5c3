"""How far a portfolio's load could go down or up, given a weather forecast (section 3.5)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flexibility.arrays import Floats
from flexibility.interval import Z_95
from flexibility.setpoint.models import ResponseModel
from flexibility.setpoint.population import INDOOR_RANGE_C

DIRECTIONS = ("down", "up")
DEFAULT_CHANGE_C = 2.0
ROOM_C = sum(INDOOR_RANGE_C) / 2


@dataclass(frozen=True)
class Group:
    name: str
    model: ResponseModel
    count: int
    power_kw: float
    """The rated or baseline power of one member, according to the model's basis."""


@dataclass(frozen=True)
class Capacity:
    """In kW, for the first hour of a change that starts at each time."""

    groups: pd.DataFrame
    """A column for each group. It is NaN where the model or the weather has no value."""
    total: pd.DataFrame
    """`value`, `low` and `high` of the groups that are known; NaN if none is."""


def portfolio_capacity(
    groups: Sequence[Group],
    outdoor_c: pd.Series,
    change_c: float = DEFAULT_CHANGE_C,
    baselines_kw: Mapping[str, pd.Series] | None = None,
) -> dict[str, Capacity]:
    """The capacity in each direction, assuming independent errors. `outdoor_c` has local times.

    `baselines_kw` replaces the constant power of whole groups whose basis is their baseline.
    """
    capacities = {}
    for direction in DIRECTIONS:
        sizes, errors = {}, {}
        for group in groups:
            power: Floats | float = group.count * group.power_kw
            if group.model.basis == "baseline" and baselines_kw and group.name in baselines_kw:
                power = baselines_kw[group.name].reindex(outdoor_c.index).to_numpy(float)
            share = _share(group, outdoor_c, change_c, direction == "down")
            sizes[group.name], errors[group.name] = share * power
        size = pd.DataFrame(sizes, index=outdoor_c.index)
        margin = Z_95 * (pd.DataFrame(errors, index=outdoor_c.index) ** 2).sum(axis=1) ** 0.5
        value = size.sum(axis=1, min_count=1)
        total = {"value": value, "low": (value - margin).clip(lower=0), "high": value + margin}
        capacities[direction] = Capacity(size, pd.DataFrame(total))
    return capacities


def _share(group: Group, outdoor_c: pd.Series, change_c: float, down: bool) -> Floats:
    """Returns two rows: the share of the group's power that moves, and its standard error."""
    model = group.model
    ambient = outdoor_c.to_numpy(float) if model.outdoors else np.full(len(outdoor_c), ROOM_C)
    change = change_c if model.cools == down else -change_c
    hours = pd.DatetimeIndex(outdoor_c.index).hour.to_numpy()
    percent = np.empty((2, len(hours)))
    for hour in np.unique(hours):
        rows = hours == hour
        percent[:, rows] = model.predict(int(hour), ambient[rows], change, max(group.count, 1))
    # A fitted line may leave 0 to 100%. Only an increase over the baseline can really exceed 100%.
    most = np.inf if model.basis == "baseline" and not down else 100
    percent[0] = np.clip(percent[0] if down else -percent[0], 0, most)
    return percent / 100
