"""The limits that local controllers hold within the interval, so that errors miss the meter.

The price of a kWh changes at the month's peak, and at zero where exports earn less. The batteries
keep the grid load on the same side of each of those as the plan put it. Generators hold only the
peak.
"""

from math import inf

from controller.model.demand import peak_is_priced
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.plant.electrical import LocalLimits
from controller.plant.equipment import Plant

# A planned grid load within this share of the batteries' rate counts as zero.
_NEAR_ZERO = 0.005


def connection_limits(plant: Plant, campus_kw: float) -> LocalLimits:
    """The connection's own limits, made finite so that a message can carry them."""
    most_export = min(plant.grid.export_limit_kw, plant.most_generated_kw)
    most_import = min(plant.grid.import_limit_kw, 2 * (campus_kw + plant.power_range_kw))
    solar_kw = plant.solar.capacity_kw if plant.solar else 0.0
    return LocalLimits(most_import, most_export, solar_kw, most_export, most_import)


def _has_charge_to_spare(problem: Problem, plan: Plan) -> bool:
    """Whether they could cover an error as large as the buffer, and keep all the charge that the
    peak's risk makes worth more than the import that it would save."""
    error_kwh = problem.buffer_kw[0] * plan.timeline.step_hours
    for battery in problem.site.plant.batteries:
        charge = plan.level_kwh[battery.name][0] - battery.min_kwh - error_kwh
        for value in problem.storage[battery.name].values:
            if 0 < value.layers_kwh[value.prices > problem.export_loss[0]].sum() > charge:
                return False
    return True


def planned_limits(problem: Problem, plan: Plan, event_grid_kw: float | None) -> LocalLimits:
    plant, grid = problem.site.plant, float(plan.grid_kw[0])
    widest = connection_limits(plant, float(problem.conditions.electric.max()))
    imports, exports = [widest.battery_import_kw], [widest.battery_export_kw]
    if peak_is_priced(problem)[0]:
        # A higher peak that is only planned for later may never come.
        priced = (t for t in problem.peaks.values() if t.interval_prices[0])
        paid_kw = min((float(terms.lowest_kw[0]) for terms in priced), default=inf)
        imports.append(min(float(plan.grid_limit_kw[0]), max(paid_kw, grid)))
    if event_grid_kw is not None:
        imports.append(event_grid_kw)
    generator_kw = min(imports)
    price, loss = float(problem.electricity_prices[0]), float(problem.export_loss[0])
    if plant.batteries and loss > 0:
        near = _NEAR_ZERO * sum(battery.max_rate_kw for battery in plant.batteries)
        imports += [0.0] * (grid < near and _has_charge_to_spare(problem, plan))
        exports += [0.0] * (grid > -near)
    solar_kw = max(float(plan.solar_used_kw[0]), 0.0) if price < 0 else widest.solar_kw
    solar_export_kw = max(-grid, 0.0) if price - loss < 0 else widest.solar_export_kw
    return LocalLimits(min(imports), min(exports), solar_kw, solar_export_kw, generator_kw)
