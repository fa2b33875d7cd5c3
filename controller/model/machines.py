"""Chillers, heat-recovery chillers and boilers.

0 <= output <= capacity in service
cooling, heat and gas are each proportional to output
0 <= rejected heat <= recovered heat, where the site allows it
cost = gas + smoothing * (change of output)^2 + a price on running less than was forced

Electricity is proportional to output too, unless it matters how many machines run. Then n[k] of
them, not necessarily a whole number, run at each load of the part-load curve:

output = sum n[k] * load[k] * size,   electricity = sum n[k] * (curve[k] + auxiliaries)
sum n[k] <= machines in service,   starts >= the rise in sum n[k]

A step's case has the plant as it was learned, so its figures are read from the case.
"""

from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import Array
from controller.model.builder import Builder, padded
from controller.model.problem import Problem
from controller.plant.machines import SIDES, Group, Side

# A forced machine gives way only where its output has nowhere to go.
_FORCED_SHARE_OF_UNMET_PRICE = 0.4
# In a control step, later hours are planned again many times, and smoothing them slows the solver.
_SMOOTHED_HOURS = 24
# Just enough that the hot tank is filled first.
_REJECTION_USD_PER_KWH = 1e-4


def add_machines(model: Builder) -> None:
    gas_price = model.site.tariff.full_gas_price
    for group in model.site.plant.groups:
        output = _add_output(model, group)
        for side in SIDES:
            if group.supplies(side):
                model.supply[side].append(_supplied(model, group, side, output))
        model.costs.append(gas_price * group.gas * model.hours * cp.sum(output))
        _add_forcing(model, group, output)
        _add_smoothing(model, group, output)


def _add_output(model: Builder, group: Group) -> cp.Variable:
    most = model.amount(lambda problem: problem.ranges[group.name].most_kw)
    output = model.variable(f"output {group.name}", 0, most)
    if group.is_linear:
        power = model.given(lambda problem: _now(problem, group).power_at(problem.conditions.air))
        model.power.append(cp.multiply(power, output))
    else:
        _add_running(model, group, output)
    return output


def _now(problem: Problem, group: Group) -> Group:
    return problem.site.plant.group(group.name)


def _supplied(model: Builder, group: Group, side: Side, output: cp.Variable) -> Any:
    made = model.given(lambda problem: _now(problem, group).supplies(side)) * output
    if side == "cooling" or not group.rejects_heat:
        return made
    rejected = model.variable(f"rejected {group.name}", 0)
    model.constraints.append(rejected <= made)

    def price(problem: Problem) -> Array:
        # Burning power for a negative price would be no reason to run.
        now = _now(problem, group)
        earned = np.maximum(-problem.electricity_prices, 0) * now.power / now.heat
        return model.hours * (earned + _REJECTION_USD_PER_KWH)

    model.charge(price, rejected)
    return made - rejected


def _add_running(model: Builder, group: Group, output: cp.Variable) -> None:
    """Machines are counted by their capacity, to keep the figures near one."""
    name, size, first = group.name, group.machine_kw, np.eye(1, model.count)[0]

    def share(problem: Problem) -> Array:
        return np.broadcast_to(group.capacity_share(problem.conditions.air), model.count)

    def power(problem: Problem, point: int) -> Array:
        now = _now(problem, group)
        compressor = now.curve[1][point] * now.power_factor(problem.conditions.air)
        return np.asarray((compressor + now.auxiliaries_kw) / size)

    running, made = 0, 0
    for point, load in enumerate(group.curve[0].tolist()):
        at_load = model.variable(f"running {name} at {point}", 0)
        model.power.append(cp.multiply(model.given(partial(power, point=point)), at_load))
        running, made = running + at_load, made + load * at_load
    total = model.variable(
        f"running {name}",
        0,
        model.amount(lambda problem: problem.ranges[name].most_kw / share(problem)),
    )
    model.constraints += [total == running, output == made]
    if model.reusable:
        staged = model.amount(lambda problem: size * problem.running.get(name, 0))
        idle = model.variable(f"idle {name}", 0, staged, size=1)
        model.constraints.append(total[0] + cp.sum(idle) >= staged)
        forcing = _FORCED_SHARE_OF_UNMET_PRICE * group.least_load * model.hours
        model.charge(lambda problem: forcing * problem.unmet_prices[group.side], idle)
    if group.capacity_fall_per_wet_bulb_c:
        model.constraints.append(output <= cp.multiply(model.given(share), total))
    if group.start_usd:
        starts = model.variable(f"starts {name}", 0, group.capacity_kw / model.scale)
        before = model.amount(
            lambda problem: first * size * (problem.last_running or {}).get(name, 0)
        )
        earlier = sp.eye_array(model.count, k=-1, format="csr") @ total + before
        model.constraints.append(starts >= total - earlier)
        model.charge(
            lambda problem: (problem.last_running is not None) * group.start_usd / size, starts
        )


def _add_forcing(model: Builder, group: Group, output: cp.Variable) -> None:
    if not model.reusable and not model.problem.ranges[group.name].least_kw.any():
        return
    least = model.amount(lambda problem: problem.ranges[group.name].least_kw)
    is_forced = model.given(lambda problem: problem.ranges[group.name].least_kw > 0)
    missing = model.variable(f"unforced {group.name}", 0, least)
    model.constraints.append(cp.multiply(is_forced, output + missing) >= least)
    share = _FORCED_SHARE_OF_UNMET_PRICE * model.hours
    model.charge(lambda problem: share * problem.unmet_prices[group.side], missing)


def _add_smoothing(model: Builder, group: Group, output: cp.Variable) -> None:
    weight = model.site.control.smoothing / (group.capacity_kw * model.hours)
    steps = (
        min(round(_SMOOTHED_HOURS / model.hours), model.count) if model.reusable else model.count
    )
    change = sp.eye(steps - 1, model.count, 1) - sp.eye(steps - 1, model.count)
    form = sp.csc_array(weight * model.scale * change.T @ change)
    if form.count_nonzero():
        model.costs.append(cp.quad_form(output, cp.psd_wrap(form)))

    def first_weight(problem: Problem) -> Array:
        return padded(np.array([weight * (group.name in problem.last_output_kw)]), model.count)

    # The change from the last step, (output[0] - last)^2, without its constant.
    model.charge_squared(first_weight, output)
    model.charge(lambda c: -2 * first_weight(c) * c.last_output_kw.get(group.name, 0.0), output)
