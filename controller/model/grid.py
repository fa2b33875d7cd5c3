"""The connection to the grid, and solar power.

    0 <= solar <= what the array could give
    -export limit <= grid <= import limit + over,   exported >= -grid,   exported >= 0
    cost = (price + carbon price * carbon intensity) * grid + (price - export price) * exported

`over` is at most what the campus alone would exceed the limit by, so a solution always exists.
"""

from collections.abc import Hashable
from math import isfinite

import numpy as np

from controller.calendar import Array
from controller.model.builder import WASTE_USD_PER_KWH, Builder
from controller.model.problem import Problem
from controller.plant.networks import ELECTRICITY


def _has_export_price(problem: Problem) -> bool:
    site = problem.site
    can_export = site.plant.most_generated_kw and site.plant.grid.export_limit_kw
    return bool(can_export and site.tariff.export_price)


def grid_structure(problem: Problem) -> Hashable:
    """All that `add_grid` takes from a problem at compilation."""
    return problem.site.plant.solar, problem.site.plant.grid, _has_export_price(problem)


def _grid_prices(problem: Problem) -> Array:
    """If exports earn more than imports cost, the cost is not convex. The interval then has one
    price, for the direction in which power is likely to flow."""
    conditions, plant = problem.conditions, problem.site.plant
    exports = conditions.solar + plant.capacity_kw(ELECTRICITY) > conditions.electric
    bonus = np.maximum(-problem.export_loss, 0) * exports * _has_export_price(problem)
    return np.asarray(problem.electricity_prices + bonus)


def add_grid(model: Builder) -> None:
    plant, limits = model.plant, model.plant.grid
    model.charge(lambda p: model.hours * _grid_prices(p), model.grid)
    if plant.solar:
        solar = model.variable("solar", 0, model.amount(lambda p: p.conditions.solar_kw))
        model.flows[ELECTRICITY].append(solar)
        model.charge(lambda _: -model.hours * WASTE_USD_PER_KWH, solar)
    if _has_export_price(model.problem):
        exported = model.variable("exported", 0, plant.most_generated_kw / model.scale)
        model.constraints.append(exported >= -model.grid)
        model.charge(lambda p: model.hours * np.maximum(p.export_loss, 0), exported)
    if isfinite(limits.export_limit_kw):
        model.constraints.append(model.grid >= -limits.export_limit_kw / model.scale)
    if isfinite(limits.import_limit_kw):
        _add_import_limit(model, limits.import_limit_kw)


def _add_import_limit(model: Builder, limit_kw: float) -> None:
    def unavoidable(problem: Problem) -> Array:
        campus = problem.conditions.electric + problem.site.plant.standing_kw
        return np.maximum(campus - limit_kw, 0)

    def price(problem: Problem) -> float:
        """More than the load that a kW could serve, since the connection cannot carry it."""
        plant, prices = problem.site.plant, problem.unmet_prices
        powers = ((n, kw) for n in plant.served for kw in plant.powers_per_kw(n) if kw)
        worth = max((prices[network] / kw for network, kw in powers), default=0.0)
        return model.hours * max(prices[ELECTRICITY], 5 * worth)

    over = model.variable("over import limit", 0, model.amount(unavoidable))
    model.constraints.append(model.grid - over <= limit_kw / model.scale)
    model.charge(price, over)
