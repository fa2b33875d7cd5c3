"""Algorithm 1 of de Chalendar, Glynn and Benson, read literally."""

from dataclasses import replace

import numpy as np

from controller.forecast import Forecast
from controller.model.problem import Problem
from controller.policy.base_problem import PlanningContext, base_problem, loads_first, with_programs
from controller.policy.headroom import buffer_kw


def paper_problem(context: PlanningContext, forecast: Forecast) -> Problem:
    buffer = buffer_kw(context, forecast)
    buffered = replace(context.conditions, electric=context.conditions.electric + buffer)
    context = replace(context, conditions=buffered)
    problem = with_programs(base_problem(context), context.view("paper"))
    problem = loads_first(problem, before_programme=False)
    # "Half full at the end" is priced just under unmet load, so that the QP always has a solution.
    storage = {
        tank.name: replace(
            problem.storage[tank.name],
            end_kwh=float(np.clip(tank.capacity_kwh / 2, tank.min_kwh, tank.max_kwh)),
            end_short_price=0.9 * problem.unmet_prices[tank.network],
            end_surplus_price=0.9 * problem.unmet_prices[tank.network],
        )
        for tank in context.site.plant.storage
    }
    return replace(problem, storage=storage)
