"""Whole numbers for the committed groups, before the other machines are staged.

The QP may run part of a generator, which burns only part of its idle fuel and pays for only part of
a start. If it does so soon, the counts are rounded over the next day, and the QP is solved again
with them. Where rounding the other way would change the present interval, that is solved too, and
the cheaper is kept. A second mode has no start cost, so only its present interval is rounded.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from controller.calendar import Array
from controller.errors import SolveError
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.plant.availability import OutputRange
from controller.plant.equipment import Plant
from controller.plant.machines import Group
from controller.qp.compiled import SolveReport
from controller.staging.bank import Bank
from controller.staging.counts import rounded_counts

Solved = tuple[Plan, SolveReport]
Solver = Callable[[Problem], Solved]
Counts = dict[str, list[int]]

COMMITTED_HOURS = 24
# A count this near to a whole number is taken as whole.
_WHOLE = 0.02
# A machine runs where more than this share of it is planned: the nearest, then up, then down.
_THRESHOLDS = (0.5, _WHOLE, 1 - _WHOLE)


def planned_counts(plan: Plan, group: Group) -> Array:
    """A machine in a second mode costs nothing by itself, so its output says how many it needs."""
    if group.is_generator:
        return plan.running[group.name]
    return plan.output_kw[group.name] * group.count / group.available_kw(plan.conditions.air)


def all_modes_kw(plant: Plant, plan: Plan, group: Group) -> Array:
    """The group's planned output, with each machine that is in a second mode as a full load."""
    others = (np.ceil(planned_counts(plan, g) - _WHOLE) for g in plant.second_modes(group))
    size = group.machine_kw * group.capacity_share(plan.conditions.air)
    return np.asarray(plan.output_kw[group.name] + size * sum(others))


def with_counts(problem: Problem, counts: Mapping[str, Sequence[int]]) -> Problem:
    """The problem with so many machines of these groups running in its first intervals."""
    ranges = dict(problem.ranges)
    for name, running in counts.items():
        group, rows = problem.site.plant.group(name), slice(len(running))
        least, most = ranges[name].least_kw.copy(), ranges[name].most_kw.copy()
        size = group.machine_kw * group.capacity_share(problem.conditions.air)
        most[rows] = np.broadcast_to(size, most.shape)[rows] * running
        least[rows] = group.least_load * most[rows]
        ranges[name] = OutputRange(least, most)
    return replace(problem, ranges=ranges)


def _roundings(plan: Plan, banks: list[Bank]) -> Iterator[Counts]:
    """Each differs from the others in the present interval."""
    seen = []
    for threshold in _THRESHOLDS:
        counts = {}
        for bank in banks:
            wanted = planned_counts(plan, bank.group)[: bank.timeline.count].tolist()
            rounded = rounded_counts(bank, wanted, threshold)
            counts[bank.group.name] = rounded if bank.group.is_generator else rounded[:1]
        if (now := [running[0] for running in counts.values()]) not in seen:
            seen.append(now)
            yield counts


def _fits(plan: Plan, banks: list[Bank], counts: Counts) -> bool:
    """Whether the plan has these counts for as long as the present choice binds."""
    for bank in banks:
        rounded = counts[bank.group.name][: max(bank.run_steps, bank.rest_steps, 1)]
        planned = planned_counts(plan, bank.group)[: len(rounded)]
        if np.abs(planned - rounded).max() > (_WHOLE if bank.group.is_generator else 1e-3):
            return False
    return True


def committed(
    problem: Problem, solved: Solved, banks: list[Bank], solve: Solver
) -> tuple[Counts, Solved]:
    """`banks` are those of the committed groups, and `solved` is the problem's own solution."""
    options = list(_roundings(solved[0], banks))
    if _fits(solved[0], banks, options[0]):
        return {name: running[:1] for name, running in options[0].items()}, solved
    found = []
    for counts in options:
        with suppress(SolveError):
            found.append((counts, solve(with_counts(problem, counts))))
    if not found:
        raise SolveError("no whole number of machines could be planned")
    return min(found, key=lambda pair: pair[1][1].objective_usd or 0.0)
