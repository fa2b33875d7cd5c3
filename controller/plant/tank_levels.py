"""A tank's level from its balance, for when its sensor is late or cannot be believed.

An estimate errs low. A tank wrongly thought empty costs money, but one wrongly thought full costs
cooling.
"""

import numpy as np

from controller.calendar import HOUR, Array, Timeline
from controller.plant.equipment import Plant, Tank
from controller.plant.machines import Side

# As shares of the tank's capacity.
_FROZEN_BAND, _UNSEEN_FALL, _LEAP_MARGIN = 0.001, 0.2, 0.15


def net_charge_kw(made_kw: Array, load_kw: Array, planned_discharge_kw: Array) -> Array:
    """Without the load, the tank did as planned. Without the machines' output, it carried the
    whole load. Without either, it gave all that it could."""
    with_load = np.nan_to_num(made_kw) - load_kw
    return np.where(np.isnan(load_kw), np.nan_to_num(-planned_discharge_kw, nan=-np.inf), with_load)


def most_charge_kw(plant: Plant, side: Side, plant_power_kw: Array, load_kw: Array) -> Array:
    """The most that the plant's metered power could have put in the tank. It tells a plant that
    ignored the setpoints from a sensor that is stuck."""
    makers = [group for group in plant.groups if group.supplies(side)]
    least_power = min((group.power / group.supplies(side) for group in makers), default=np.inf)
    return plant_power_kw / max(least_power, 1e-6) - load_kw


def carried_forward(
    tank: Tank, level_kwh: float, since: float, span: Timeline, charge_kw: Array
) -> float:
    """The level at the end of `span`, if it was `level_kwh` at `since`."""
    for start, charge in zip(span.instants.tolist(), charge_kw.tolist(), strict=True):
        hours = (start + span.step_seconds - max(start, since)) / HOUR
        stood = tank.after_standing(level_kwh, hours)
        moved = stood + hours * tank.within_rate(charge)
        level_kwh = min(max(moved, min(stood, tank.min_kwh)), max(stood, tank.max_kwh))
    return level_kwh


def unmoved_count(tank: Tank, levels_kwh: Array) -> int:
    """How many of the last readings are the same as the newest."""
    is_same = np.abs(levels_kwh - levels_kwh[-1]) <= _FROZEN_BAND * tank.capacity_kwh
    return int(np.logical_and.accumulate(is_same[::-1]).sum())


def must_have_fallen(tank: Tank, reading_kwh: float, highest_possible_kwh: float) -> bool:
    return reading_kwh - highest_possible_kwh > _UNSEEN_FALL * tank.capacity_kwh


def rose_too_fast(tank: Tank, rise_kwh: float, seconds: float) -> bool:
    return rise_kwh > tank.max_rate_kw * seconds / HOUR + _LEAP_MARGIN * tank.capacity_kwh
