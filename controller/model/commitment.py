"""How many machines of a committed group run: generators, and machines in a second mode.

    fewest <= count + idle,   starts >= count[t] - count[t-1]
    the starts within the last minimum run <= count
    the starts within the last minimum rest <= machines - the count before that rest
    cost = start cost * starts + a price on `idle`

These are the tightest linear limits on run and rest times (Rajan and Takriti, "Minimum up/down
polytopes of the unit commitment problem with start-up costs"), so a QP's counts are often whole.
"""

import math
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import Array
from controller.model.builder import Builder
from controller.model.problem import Problem
from controller.plant.machines import Group

# A machine that is forced on is turned down only if its output has nowhere to go.
FORCED_SHARE_OF_UNMET_PRICE = 0.4


def add_commitment(model: Builder, group: Group) -> None:
    name, size = group.name, group.machine_kw / model.scale

    def machine_kw(problem: Problem) -> Array:
        return problem.site.plant.group(name).available_kw(problem.conditions.air) / group.count

    def most(problem: Problem) -> Array:
        return np.round(problem.ranges[name].most_kw / machine_kw(problem), 9)

    def fewest(problem: Problem) -> Array:
        return problem.ranges[name].least_kw / (group.least_load * machine_kw(problem))

    count = model.variable(f"count {name}", 0, model.given(most))
    model.whole.append(count)
    model.constraints.append(model.variables[f"running {name}"] == size * count)
    idle = model.variable(f"idle {name}", 0, model.given(fewest))
    is_held = model.given(lambda p: fewest(p) > 0)
    model.constraints.append(cp.multiply(is_held, count + idle) >= model.given(fewest))
    forcing = FORCED_SHARE_OF_UNMET_PRICE * group.least_load * model.hours * size
    model.charge(lambda p: forcing * p.unmet_prices[group.network], idle)
    if group.is_generator:
        _add_starts(model, group, count)


def _add_starts(model: Builder, group: Group, count: cp.Variable) -> None:
    name, first = group.name, np.eye(1, model.count)[0]

    def ago(steps: int) -> Any:
        return sp.eye_array(model.count, k=-steps, format="csr")

    def steps_of(minutes: float) -> int:
        return min(math.ceil(minutes / (60 * model.hours) - 1e-9), model.count - 1)

    def startable(problem: Problem) -> Array:
        """A machine that ran before the timeline cannot start again until it has rested."""
        running = (problem.last_running or {}).get(name, 0)
        return group.count - running * (np.arange(model.count) < max(rest, 1))

    run, rest = steps_of(group.min_run_minutes), steps_of(group.min_rest_minutes)
    starts = model.variable(f"starts {name}", 0, model.given(startable))
    before = model.given(lambda p: first * (p.last_running or {}).get(name, group.count))
    model.constraints.append(starts >= count - ago(1) @ count - before)
    model.charge(lambda p: p.site.plant.group(name).start_usd / model.scale, starts)
    if run > 1:
        model.constraints.append(sum(map(ago, range(1, run)), ago(0)) @ starts <= count)
    if rest > 1:
        within = np.arange(model.count) == rest - 1
        earlier = model.given(lambda p: within * (p.last_running or {}).get(name, 0))
        recent = sum(map(ago, range(1, rest)), ago(0)) @ starts
        model.constraints.append(recent + ago(rest) @ count + earlier <= group.count)
