"""Finds the cheapest times to take a machine out of service.

A window in which the plan does not use the machine costs nothing. Otherwise, the windows in which
it is used least are planned again without it, followed by the neighbours of the best one.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from controller.errors import InputError
from controller.model.problem import Problem
from controller.plant.availability import Override, output_range
from controller.plant.machines import NOISE
from controller.policy.costing import Costing
from controller.staging.commitment import Solved
from controller.state import State

_WINDOWS, _FIRST_TRIES, _MOST_TRIES = 3, 16, 40


def _apart(ranked: list[int], distance: int, count: int) -> list[int]:
    """The first `count` rows that are at least `distance` from each other."""
    chosen: list[int] = []
    for row in ranked:
        if len(chosen) < count and all(abs(row - other) >= distance for other in chosen):
            chosen.append(row)
    return chosen


def cheapest_windows(
    problem: Problem,
    state: State,
    machine: str,
    seconds: int,
    start_minutes: tuple[int, int],
    solve: Callable[[Problem], Solved],
) -> list[Override]:
    """Returns windows that do not overlap, the best first. They start no earlier than the next
    interval, between these two minutes of the day. Unmet load counts before any cost."""
    timeline, air = problem.timeline, problem.conditions.air
    group = next(group for group in problem.site.plant.groups if machine in group.machines)
    modes = (group, *problem.site.plant.second_modes(group))
    length, (first, last) = math.ceil(seconds / timeline.step_seconds), start_minutes
    after, before = timeline.minute_of_day >= first, timeline.minute_of_day <= last
    may_start = after & before if first <= last else after | before
    if not (rows := [row for row in range(1, timeline.count - length + 1) if may_start[row]]):
        raise InputError("No window of that length starts in those hours within the plan.")

    def outage(start: int, end: int) -> Override:
        return Override(machine, "out_of_service", start, end)

    def window(row: int) -> Override:
        return outage(start := int(timeline.instants[row]), start + seconds)

    def cost(tried: Problem) -> tuple[float, float]:
        plan = solve(tried)[0]
        unmet = sum(float(kw.sum()) for kw in plan.unmet_kw.values()) / group.machine_kw
        return round(unmet, 2), round(Costing(tried, state).total_usd(plan))

    def cost_of(row: int) -> tuple[float, float]:
        if missed[row] <= NOISE * group.machine_kw:
            return free
        overrides = (*state.overrides, window(row))
        spans = {mode.name: output_range(mode, overrides, timeline, air) for mode in modes}
        return max(cost(replace(problem, ranges={**problem.ranges, **spans})), free)

    free, always_out = cost(problem), outage(timeline.start, timeline.end)
    left_kw = output_range(group, (*state.overrides, always_out), timeline, air).most_kw
    planned = solve(problem)[0].output_kw
    used_kw = sum(planned[mode.name] * group.machine_kw / mode.machine_kw for mode in modes)
    lack_kw = used_kw - left_kw
    missed, load = (np.convolve(kw, np.ones(length), "valid") for kw in (lack_kw.clip(0), lack_kw))
    ranked = sorted(rows, key=lambda row: (round(float(missed[row])), load[row]))
    costs = {row: cost_of(row) for row in _apart(ranked, max(length // 2, 2), _FIRST_TRIES)}
    while len(costs) < _MOST_TRIES:
        best = min(costs, key=costs.__getitem__)
        near = [row for row in rows if 0 < abs(row - best) <= 2 and row not in costs]
        if costs[best] == free or not near:
            break
        costs |= {row: cost_of(row) for row in near}
    return [window(row) for row in _apart(sorted(costs, key=costs.__getitem__), length, _WINDOWS)]
