"""Supply meets load, and the grid pays for it.

machines + tank discharge + unmet = load,   0 <= unmet <= load
grid = campus electric load + the machines' power
cost = (price + carbon price * carbon intensity) * grid + unmet price * unmet
"""

import numpy as np

from controller.model.builder import Builder
from controller.plant.machines import SIDES, Side

_URGENT_HOURS = 6.0


def add_balances(model: Builder) -> None:
    """Comes after every piece that supplies a load or draws power."""
    for side in SIDES:
        _add_thermal_balance(model, side)
    electric = model.amount(
        lambda problem: problem.conditions.electric + problem.site.plant.standing_kw
    )
    model.constraints.append(model.grid == sum(model.power, electric))
    model.charge(lambda problem: model.hours * problem.electricity_prices, model.grid)


def _add_thermal_balance(model: Builder, side: Side) -> None:
    load = model.amount(lambda problem: np.maximum(problem.conditions.load(side), 0.0))
    unmet = model.variable(f"unmet {side}", 0, load)
    model.constraints.append(sum(model.supply[side], unmet) == load)
    # A shortage that is put off may yet fail to come, so the machines give all that they can now.
    hours_ahead = model.hours * np.arange(model.count)
    urgency = np.linspace(1.1, 1.0, model.count) + 2 * np.exp(-hours_ahead / _URGENT_HOURS)
    urgency[0] += 1
    model.charge(lambda problem: model.hours * urgency * problem.unmet_prices[side], unmet)
