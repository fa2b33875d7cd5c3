"""Groups of machines.

    0 <= output <= capacity in service
    flow on each network = rate * output
    0 <= rejected <= by-product, on the networks where the group may reject it
    cost = gas + upkeep + smoothing * (change of output)^2 + a price on running less than was forced

Where it matters how many machines run, n[k] of them run at each load of the part-load curve, and
n[k] need not be a whole number:

    output = sum n[k] * load[k] * size,   electricity = sum n[k] * (curve[k] + auxiliaries)
    sum n[k] <= machines in service,   starts >= the rise in sum n[k]

Machines in a second mode count towards the machines in service of the group that they belong to.
`commitment` adds what generators need besides.

A step's problem has the plant as it was learned, so each figure is read from the problem.
"""

from collections.abc import Hashable
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import Array
from controller.model.builder import WASTE_USD_PER_KWH, Builder, Reader
from controller.model.commitment import FORCED_SHARE_OF_UNMET_PRICE, add_commitment
from controller.model.problem import Problem
from controller.plant.machines import Group
from controller.plant.networks import ELECTRICITY, GAS

# In a control step, later hours are planned again many times, and smoothing them slows the solver.
_SMOOTHED_HOURS = 24


def group_structure(group: Group) -> Hashable:
    """All that `add_machines` takes from a group at compilation."""
    mode, staging = group.mode, (group.is_linear, bool(group.start_usd), *group.curve[0].tolist())
    networks = mode.network, tuple(mode.rates), tuple(mode.running_kw), mode.rejects, mode.charges
    size = group.count, group.machine_kw, mode.weather.limits_capacity, group.machines_of
    times = group.is_generator and (group.min_run_minutes, group.min_rest_minutes)
    return group.name, size, networks, staging, times, bool(group.trips_per_hour)


def add_machines(model: Builder) -> None:
    for group in model.plant.groups:
        name = group.name
        most = model.amount(lambda p, name=name: p.ranges[name].most_kw)  # type: ignore[misc]
        output = model.variable(f"output {name}", 0, most)
        for network in group.mode.rates:
            if group.is_linear or network != ELECTRICITY:
                _add_proportional_flow(model, group, network, output)
        if not group.is_linear:
            _add_running(model, group, output)
        if group.is_generator:
            model.charge(partial(_upkeep, group=group), output)
        if group.is_committed:
            add_commitment(model, group)
        _add_smoothing(model, group, output)
    for group in (group for group in model.plant.groups if not group.is_committed):
        _add_second_modes(model, group)
        _add_forcing(model, group)


def _upkeep(problem: Problem, group: Group) -> float:
    return problem.timeline.step_hours * _now(problem, group).usd_per_kwh


def _now(problem: Problem, group: Group) -> Group:
    return problem.site.plant.group(group.name)


def _add_flow(model: Builder, network: str, rate: Reader, variable: cp.Variable) -> None:
    if network == GAS:
        model.charge(lambda p: -model.hours * p.site.tariff.full_gas_price * rate(p), variable)
    else:
        model.flows[network].append(cp.multiply(model.given(rate), variable))


def _add_proportional_flow(model: Builder, group: Group, network: str, output: cp.Variable) -> None:
    _add_flow(model, network, lambda p: _now(p, group).rate(network, p.conditions.air), output)
    if network not in group.mode.rejects:
        return
    rejected = model.variable(f"rejected {network} {group.name}", 0)
    model.constraints.append(rejected <= model.flows[network][-1])
    model.flows[network].append(-rejected)

    def price(problem: Problem) -> Array:
        # This cancels what a negative price pays, so that no machine runs only to waste power.
        now = _now(problem, group)
        earned = np.maximum(-problem.electricity_prices, 0) * now.power / now.supplies(network)
        return model.hours * (earned + WASTE_USD_PER_KWH)

    model.charge(price, rejected)


def _add_running(model: Builder, group: Group, output: cp.Variable) -> None:
    """Running machines are measured by their capacity, to keep the model's numbers near one."""
    name, size, first = group.name, group.machine_kw, np.eye(1, model.count)[0]

    def share(problem: Problem) -> Array:
        air = problem.conditions.air
        return np.broadcast_to(_now(problem, group).capacity_share(air), model.count)

    def derating(problem: Problem, point: int) -> Any:
        """The least load is a share of the capacity that the weather leaves."""
        return share(problem) if group.mode.weather.limits_capacity and not point else 1.0

    def power(problem: Problem, point: int) -> Any:
        now, air = _now(problem, group), problem.conditions.air
        return derating(problem, point) * now.curve[1][point] * now.rate(ELECTRICITY, air)

    def per_machine(problem: Problem, network: str) -> float:
        return _now(problem, group).mode.running_kw[network] / size

    running, made = 0, 0
    in_service = model.amount(lambda p: p.ranges[name].most_kw / share(p))
    # A bound of zero takes a variable out of the QP, which solvers need for a stopped group.
    most = in_service if group.is_committed else None
    for point, load in enumerate(group.curve[0].tolist()):
        at_load = model.variable(f"running {name} at {point}", 0, most)
        _add_flow(model, ELECTRICITY, partial(power, point=point), at_load)
        derated = cp.multiply(model.given(partial(derating, point=point)), at_load)
        running, made = running + at_load, made + load * derated
    total = model.variable(f"running {name}", 0, in_service)
    model.constraints += [total == running, output == made]
    for network in group.mode.running_kw:
        _add_flow(model, network, partial(per_machine, network=network), total)
    if group.mode.weather.limits_capacity:
        model.constraints.append(output <= cp.multiply(model.given(share), total))
    if model.reusable and not group.is_committed:
        staged = model.amount(lambda p: size * p.running.get(name, 0))
        idle = model.variable(f"idle {name}", 0, staged, size=1)
        model.constraints.append(total[0] + cp.sum(idle) >= staged)
        forcing = FORCED_SHARE_OF_UNMET_PRICE * group.least_load * model.hours
        model.charge(lambda p: forcing * p.unmet_prices[group.network], idle)
    if group.start_usd and not group.is_committed:
        starts = model.variable(f"starts {name}", 0, group.capacity_kw / model.scale)
        before = model.amount(lambda p: first * size * (p.last_running or {}).get(name, 0))
        earlier = sp.eye_array(model.count, k=-1, format="csr") @ total + before
        model.constraints.append(starts >= total - earlier)
        model.charge(
            lambda p: (p.last_running is not None) * _now(p, group).start_usd / size, starts
        )


def _in_second_modes(model: Builder, group: Group, weights: Reader) -> Any:
    """The capacity that the second modes take from the group, times the weights."""
    if not (others := model.plant.second_modes(group)):
        return 0

    def size(problem: Problem) -> Any:
        return (
            weights(problem)
            * _now(problem, group).available_kw(problem.conditions.air)
            / group.count
        )

    return cp.multiply(model.amount(size), sum(model.variables[f"count {g.name}"] for g in others))


def _add_second_modes(model: Builder, group: Group) -> None:
    if model.plant.second_modes(group):
        used = model.variables[f"output {group.name}"] + _in_second_modes(model, group, lambda _: 1)
        model.constraints.append(used <= model.amount(lambda p: p.ranges[group.name].most_kw))


def _add_forcing(model: Builder, group: Group) -> None:
    if not model.reusable and not model.problem.ranges[group.name].least_kw.any():
        return
    output = model.variables[f"output {group.name}"]
    elsewhere = _in_second_modes(model, group, lambda p: p.ranges[group.name].least_kw > 0)
    least = model.amount(lambda p: p.ranges[group.name].least_kw)
    is_forced = model.given(lambda p: p.ranges[group.name].least_kw > 0)
    missing = model.variable(f"unforced {group.name}", 0, least)
    model.constraints.append(
        cp.multiply(is_forced, output + missing) + group.least_load * elsewhere >= least
    )
    share = FORCED_SHARE_OF_UNMET_PRICE * model.hours
    model.charge(lambda p: share * p.unmet_prices[group.network], missing)


def _add_smoothing(model: Builder, group: Group, output: cp.Variable) -> None:
    """The first change is from the last step's output, and its square omits the constant."""
    steps = round(_SMOOTHED_HOURS / model.hours) if model.reusable else model.count
    steps = min(steps, model.count)

    def weights(problem: Problem) -> Array:
        each = np.full(steps, problem.site.control.smoothing / (group.capacity_kw * model.hours))
        each[0] *= group.name in problem.last_output_kw
        return each

    change = sp.eye_array(steps, model.count) - sp.eye_array(steps, model.count, k=-1)
    model.charge_squared(weights, output, change)
    model.charge(lambda p: -2 * weights(p)[0] * p.last_output_kw.get(group.name, 0.0), output[0])
