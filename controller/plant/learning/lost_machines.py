"""Detects from a network's balance that a machine has failed or recovered, without its report."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from controller.calendar import Array
from controller.plant.machines import Group
from controller.plant.weather import Air

_SIGMAS = 3.0
# A healthy machine may miss its output by up to this share of its capacity.
_LEAST_GAP = 0.15
# A finding expires if the group has not been tried for this long.
_EXPIRY_HOURS = 24


class Gap(NamedTuple):
    """The measured value less the expected one, by hour."""

    kw: Array
    sigma: float


def lost_machines(
    suppliers: list[Group],
    logged: Callable[[str], Mapping[str, Array]],
    supply: Gap,
    power: Gap,
    out: Mapping[str, int],
) -> dict[str, int]:
    """The failed machines of each group. `logged` gives a logged figure by group and hour."""
    asked, working, running = (logged(name) for name in ("output", "working", "running"))
    if len(supply.kw) < 2:
        return {}
    lost = {}
    for group in suppliers:
        was_lost = logged("lost")[group.name][-_EXPIRY_HOURS:]
        was_tried = (asked[group.name] > _LEAST_GAP * group.machine_kw) & np.isfinite(supply.kw)
        if was_lost[-1] > 0 and was_tried[-_EXPIRY_HOURS:].any():
            lost[group.name] = round(was_lost[-1])

    gap = supply.kw[-1]
    suspects = [g for g in suppliers if (working[g.name][-1] > 0 if gap < 0 else g.name in lost)]
    if suspects and abs(gap) > _SIGMAS * supply.sigma:
        group = min(suspects, key=lambda g: _misfit(g, working[g.name][-1], gap, power.kw[-1]))
        name = group.name
        if abs(gap) > _LEAST_GAP * group.machine_kw and _is_confirmed(group, supply, power):
            made_kw = working[name][-1] + gap / group.supplies(group.network)
            made_share = made_kw / max(asked[name][-1], 1e-9)
            lost[name] = round(running[name][-1] * float(np.clip(1 - made_share, 0, 1)))
    # A machine that has since been reported out explains its group's gap.
    was_out = logged("out")
    return {n: count for n, count in lost.items() if count and out[n] <= was_out[n][-1] + 1e-6}


def _power_gap(group: Group, supply_kw: float) -> float:
    return supply_kw * float(group.power_at(Air())) / group.supplies(group.network)


def _misfit(group: Group, asked_kw: float, supply_kw: float, power_kw: float) -> tuple[float, ...]:
    """Each kind of machine draws its own power for its output, which tells them apart."""
    is_too_small = -supply_kw > 1.5 * asked_kw
    by_power = np.nan_to_num(abs(power_kw - _power_gap(group, supply_kw)))
    return is_too_small, by_power, -asked_kw


def _is_confirmed(group: Group, supply: Gap, power: Gap) -> bool:
    """The plant's power confirms a gap. So does lasting two hours, which sensor noise does not."""
    gap, sign = supply.kw[-1], np.sign(supply.kw[-1])
    by_power = sign * power.kw[-1] > max(abs(_power_gap(group, gap)) / 2, _SIGMAS * power.sigma)
    return bool(by_power or sign * supply.kw[-2] > max(abs(gap) / 2, _SIGMAS * supply.sigma))
