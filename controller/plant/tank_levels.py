"""A tank's level between its readings, and from its balance since the last one.

An estimate errs low. A tank wrongly thought empty costs money, but one wrongly thought full loses
load.
"""

import numpy as np

from controller.calendar import HOUR, Array, Mask
from controller.plant.equipment import Plant
from controller.plant.storage import Storage

# These are shares of the tank's capacity.
_FROZEN_BAND, _UNSEEN_CHANGE, _LEAP_MARGIN = 0.001, 0.2, 0.15
# A grid load this share of the batteries' rate from a limit is being held there.
_AT_LIMIT = 0.02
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


def has_charge(tank: Storage, levels_kwh: Array) -> Mask:
    return levels_kwh > tank.min_kwh + _FROZEN_BAND * tank.capacity_kwh


def off_setpoint_kw(
    plant: Plant, battery: Storage, unheld_kw: Array, grid_kw: Array, lowest: Array, highest: Array
) -> Array:
    """What a battery discharged beyond its setpoint to keep the grid load within these limits.

    `unheld_kw` is the grid load that the setpoints alone would give. If that is unknown, and the
    import limit may have been reached, the battery is taken to have given all that it can.
    """
    slack = _AT_LIMIT * sum(other.max_rate_kw for other in plant.batteries)
    share = battery.charge_rate_kw / sum(other.charge_rate_kw for other in plant.batteries)
    more = np.where(np.isnan(unheld_kw), np.inf, np.maximum(unheld_kw - highest, 0.0))
    more[(grid_kw < highest - slack) | np.isinf(highest)] = 0.0
    less = np.where(grid_kw > lowest + slack, 0.0, np.fmax(lowest - unheld_kw, 0.0))
    return more - share * less


def carried_forward(tank: Storage, level_kwh: float, seconds: Array, charge_kw: Array) -> Array:
    """The level at first and after each of these spans of time. An unknown charge drains it."""
    levels = [level_kwh]
    charge_kw = np.where(np.isnan(charge_kw), -np.inf, charge_kw)
    for hours, charge in zip((seconds / HOUR).tolist(), charge_kw.tolist(), strict=True):
        stood = tank.after_standing(level_kwh, hours)
        discharge = min(tank.within_rate(-charge), tank.discharge_rate_kw(stood))
        moved = stood - hours * tank.drawn_kw(discharge)
        level_kwh = min(max(moved, min(stood, tank.min_kwh)), max(stood, tank.max_kwh))
        levels.append(level_kwh)
    return np.array(levels)


def unmoved_count(tank: Storage, levels_kwh: Array) -> int:
    """How many of the last readings are the same as the newest."""
    is_same = np.abs(levels_kwh - levels_kwh[-1]) <= _FROZEN_BAND * tank.capacity_kwh
    return int(np.logical_and.accumulate(is_same[::-1]).sum())


def would_show(tank: Storage, change_kwh: float) -> bool:
    """Whether the balance's errors could not explain a reading that missed this change."""
    return change_kwh > _UNSEEN_CHANGE * tank.capacity_kwh


def _fastest_change_kwh(tank: Storage, seconds: Array | float) -> Array | float:
    rate_kw = max(tank.max_rate_kw / tank.efficiency, tank.charge_rate_kw)
    return rate_kw * seconds / HOUR + _LEAP_MARGIN * tank.capacity_kwh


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
