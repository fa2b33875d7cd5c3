"""A tank's level between its readings, and from its balance since the last one.

An estimate errs low. A tank wrongly thought empty costs money, but one wrongly thought full loses
load.
"""

import numpy as np

from controller.calendar import HOUR, Array, Mask
from controller.plant.equipment import Plant
from controller.plant.storage import Storage

# These are shares of the tank's capacity.
_FROZEN_BAND, _UNSEEN_FALL, _LEAP_MARGIN = 0.001, 0.2, 0.15
# The flow changes at each interval's end, so interpolation is accurate only near a reading.
_NEAR_SECONDS = 480.0
_SAME_MOMENT_SECONDS = 60.0


def net_charge_kw(made_kw: Array, load_kw: Array, planned_discharge_kw: Array) -> Array:
    """If the load is unknown, the tank is assumed to have followed the plan. If the machines'
    output is unknown, it carried the whole load. If both are, it discharged at its full rate."""
    with_load = np.nan_to_num(made_kw) - load_kw
    return np.where(np.isnan(load_kw), np.nan_to_num(-planned_discharge_kw, nan=-np.inf), with_load)


def most_charge_kw(plant: Plant, network: str, plant_power_kw: Array, load_kw: Array) -> Array:
    """The most that the plant's metered power could have put in the tank. This distinguishes a
    plant that ignored the setpoints from a sensor that is stuck."""
    least_power = min(plant.powers_per_kw(network))
    return plant_power_kw / max(least_power, 1e-6) - load_kw


def carried_forward(tank: Storage, level_kwh: float, seconds: Array, charge_kw: Array) -> float:
    """The level after these spans of time, each with its charge."""
    for hours, charge in zip((seconds / HOUR).tolist(), charge_kw.tolist(), strict=True):
        stood = tank.after_standing(level_kwh, hours)
        moved = stood + hours * tank.within_rate(charge)
        level_kwh = min(max(moved, min(stood, tank.min_kwh)), max(stood, tank.max_kwh))
    return level_kwh


def unmoved_count(tank: Storage, levels_kwh: Array) -> int:
    """How many of the last readings are the same as the newest."""
    is_same = np.abs(levels_kwh - levels_kwh[-1]) <= _FROZEN_BAND * tank.capacity_kwh
    return int(np.logical_and.accumulate(is_same[::-1]).sum())


def must_have_fallen(tank: Storage, reading_kwh: float, highest_possible_kwh: float) -> bool:
    return reading_kwh - highest_possible_kwh > _UNSEEN_FALL * tank.capacity_kwh


def _fastest_change_kwh(tank: Storage, seconds: Array | float) -> Array | float:
    return tank.max_rate_kw * seconds / HOUR + _LEAP_MARGIN * tank.capacity_kwh


def rose_too_fast(tank: Storage, rise_kwh: float, seconds: float) -> bool:
    return bool(rise_kwh > _fastest_change_kwh(tank, seconds))


def levels_at(
    tank: Storage, moments: Array, times: Array, levels_kwh: Array, longest_gap: float
) -> tuple[Array, Mask]:
    """Returns the level at each moment, and whether a reading is near enough for it to count as
    measured. A reading that jumps too far from the one before is left out."""
    is_sound = np.ones(len(times), dtype=bool)
    is_sound[1:] = np.abs(np.diff(levels_kwh)) <= _fastest_change_kwh(tank, np.diff(times))
    times, levels_kwh = times[is_sound], levels_kwh[is_sound]
    if not len(times):
        return np.full(len(moments), np.nan), np.zeros(len(moments), dtype=bool)
    padded = np.concatenate([[-np.inf], times, [np.inf]])
    places = np.searchsorted(times, moments, side="right")
    ago, ahead = moments - padded[places], padded[places + 1] - moments
    nearest, is_between = np.minimum(ago, ahead), ago + ahead <= longest_gap
    closest = levels_kwh[np.where(ago <= ahead, places - 1, places)]
    levels = np.where(is_between, np.interp(moments, times, levels_kwh), closest)
    is_measured = nearest <= np.where(is_between, _NEAR_SECONDS, _SAME_MOMENT_SECONDS)
    return np.where(is_measured | (ago <= longest_gap), levels, np.nan), is_measured
