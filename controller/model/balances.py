"""Every network balances in every interval.

    load - machines' flows - discharge = unmet             on a thermal one, 0 <= unmet <= load
    load - machines' flows - discharge - solar = grid      on the electric network
    cost = unmet price * unmet

Gas has no limit and no load, so each machine is charged for it directly.
"""

from typing import Any

import numpy as np

from controller.model.builder import Builder
from controller.plant.equipment import deficit
from controller.plant.networks import ELECTRICITY

_URGENT_HOURS = 6.0


def add_balances(model: Builder) -> None:
    """Must come after every piece that adds a flow."""
    for network in (*model.plant.networks, ELECTRICITY):
        load, lack = _grid(model) if network == ELECTRICITY else _unmet(model, network)
        model.constraints.append(deficit(load, model.flows[network]) == lack)


def _grid(model: Builder) -> tuple[Any, Any]:
    return model.amount(lambda p: p.conditions.electric + p.site.plant.standing_kw), model.grid


def _unmet(model: Builder, network: str) -> tuple[Any, Any]:
    load = model.amount(lambda p: np.maximum(p.conditions.loads[network], 0.0))
    unmet = model.variable(f"unmet {network}", 0, load)
    # A later shortage may never come, so unmet load costs more the sooner it is.
    hours_ahead = model.hours * np.arange(model.count)
    urgency = np.linspace(1.1, 1.0, model.count) + 2 * np.exp(-hours_ahead / _URGENT_HOURS)
    urgency[0] += 1
    model.charge(lambda p: model.hours * urgency * p.unmet_prices[network], unmet)
    return load, unmet
