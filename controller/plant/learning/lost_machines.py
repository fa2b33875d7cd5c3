"""Noticing, with no word from the machines, that one of them has stopped or come back."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from controller.calendar import Array
from controller.plant.equipment import Plant
from controller.plant.machines import Air, Group

_SIGMAS = 3.0
# As a share of one machine's capacity. Less is within what machines do in good health.
_LEAST_GAP = 0.15
# A belief that nothing has borne out for so long is dropped.
_BELIEF_HOURS = 24


class Gap(NamedTuple):
    """By hour: measured less expected."""

    kw: Array
    sigma: float


def lost_machines(
    plant: Plant,
    logged: Callable[[str], Mapping[str, Array]],
    cooling: Gap,
    power: Gap,
    out: Mapping[str, int],
) -> dict[str, int]:
    """By group. `logged` gives one of the log's figures by group and hour."""
    asked, working, running = (logged(name) for name in ("output", "working", "running"))
    if len(cooling.kw) < 2:
        return {}
    makers = [group for group in plant.groups if group.side == "cooling"]
    lost = {}
    for group in makers:
        was_lost = logged("lost")[group.name][-_BELIEF_HOURS:]
        was_tried = (asked[group.name] > _LEAST_GAP * group.machine_kw) & np.isfinite(cooling.kw)
        if was_lost[-1] > 0 and was_tried[-_BELIEF_HOURS:].any():
            lost[group.name] = round(was_lost[-1])

    gap = cooling.kw[-1]
    suspects = [g for g in makers if (working[g.name][-1] > 0 if gap < 0 else g.name in lost)]
    if suspects and abs(gap) > _SIGMAS * cooling.sigma:
        group = min(suspects, key=lambda g: _misfit(g, working[g.name][-1], gap, power.kw[-1]))
        name = group.name
        if abs(gap) > _LEAST_GAP * group.machine_kw and _is_borne_out(group, cooling, power):
            made_share = (working[name][-1] + gap / group.cooling) / max(asked[name][-1], 1e-9)
            lost[name] = round(running[name][-1] * float(np.clip(1 - made_share, 0, 1)))
    # A machine that has since been reported out explains its group's gap.
    was_out = logged("out")
    return {n: count for n, count in lost.items() if count and out[n] <= was_out[n][-1] + 1e-6}


def _power_gap(group: Group, cooling_kw: float) -> float:
    return cooling_kw * float(group.power_at(Air())) / group.cooling


def _misfit(group: Group, asked_kw: float, cooling_kw: float, power_kw: float) -> tuple[float, ...]:
    """Each kind of machine draws its own power for a ton, which tells them apart."""
    is_too_small = -cooling_kw > 1.5 * asked_kw
    by_power = np.nan_to_num(abs(power_kw - _power_gap(group, cooling_kw)))
    return is_too_small, by_power, -asked_kw


def _is_borne_out(group: Group, cooling: Gap, power: Gap) -> bool:
    """By the plant's power, or else by lasting: a level sensor's error is gone in the next hour."""
    gap, sign = cooling.kw[-1], np.sign(cooling.kw[-1])
    by_power = sign * power.kw[-1] > max(abs(_power_gap(group, gap)) / 2, _SIGMAS * power.sigma)
    return bool(by_power or sign * cooling.kw[-2] > max(abs(gap) / 2, _SIGMAS * cooling.sigma))
