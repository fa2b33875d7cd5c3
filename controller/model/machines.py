"""Chillers, heat-recovery chillers and boilers.

0 <= output <= capacity in service
cooling, heat, electricity and gas are each proportional to output
cost = gas + smoothing * (change of output)^2 + a price on running less than was forced
"""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import Array
from controller.model.builder import Builder, padded
from controller.model.case import Case
from controller.plant.equipment import SIDES, Group

# A forced machine gives way only where its output has nowhere to go.
_FORCED_SHARE_OF_UNMET_PRICE = 0.4
# In a control step, later hours are planned again many times, and smoothing them slows the solver.
_SMOOTHED_HOURS = 24


def add_machines(model: Builder) -> None:
    gas_price = model.site.tariff.full_gas_price
    for group in model.site.plant.groups:
        output = _add_output(model, group)
        for side in SIDES:
            if group.supplies(side):
                model.supply[side].append(group.supplies(side) * output)
        model.costs.append(gas_price * group.gas * model.hours * cp.sum(output))
        _add_forcing(model, group, output)
        _add_smoothing(model, group, output)


def _add_output(model: Builder, group: Group) -> cp.Variable:
    most = model.amount(lambda case: case.ranges[group.name].most_kw)
    output = model.variable(f"output {group.name}", 0, most)
    power = model.given(lambda case: group.power_at(case.conditions.outdoor))
    model.power.append(cp.multiply(power, output))
    return output


def _add_forcing(model: Builder, group: Group, output: cp.Variable) -> None:
    if not model.reusable and not model.case.ranges[group.name].least_kw.any():
        return
    least = model.amount(lambda case: case.ranges[group.name].least_kw)
    is_forced = model.given(lambda case: case.ranges[group.name].least_kw > 0)
    missing = model.variable(f"unforced {group.name}", 0, least)
    model.constraints.append(cp.multiply(is_forced, output + missing) >= least)
    share = _FORCED_SHARE_OF_UNMET_PRICE * model.hours
    model.charge(lambda case: share * case.unmet_prices[group.side], missing)


def _add_smoothing(model: Builder, group: Group, output: cp.Variable) -> None:
    weight = model.site.control.smoothing / (group.capacity_kw * model.hours)
    steps = (
        min(round(_SMOOTHED_HOURS / model.hours), model.count) if model.reusable else model.count
    )
    change = sp.eye(steps - 1, model.count, 1) - sp.eye(steps - 1, model.count)
    form = sp.csc_array(weight * model.scale * change.T @ change)
    if form.count_nonzero():
        model.costs.append(cp.quad_form(output, cp.psd_wrap(form)))

    def first_weight(case: Case) -> Array:
        return padded(np.array([weight * (group.name in case.last_output_kw)]), model.count)

    # The change from the last step, (output[0] - last)^2, without its constant.
    model.charge_squared(first_weight, output)
    model.charge(lambda c: -2 * first_weight(c) * c.last_output_kw.get(group.name, 0.0), output)
