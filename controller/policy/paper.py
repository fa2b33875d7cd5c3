"""Algorithm 1 of de Chalendar, Glynn and Benson, read literally."""

from dataclasses import replace

import numpy as np

from controller.model.case import Case
from controller.outlook import Outlook
from controller.policy.headroom import buffer_kw
from controller.policy.plain_case import Situation, plain_case, serving_first, with_programs


def paper_case(situation: Situation, outlook: Outlook) -> Case:
    site = situation.site
    buffer = buffer_kw(situation, outlook)
    buffered = replace(situation.conditions, electric=situation.conditions.electric + buffer)
    situation = replace(situation, conditions=buffered)
    case = with_programs(plain_case(situation), situation.view("paper"))
    case = serving_first(case, before_programme=False)
    # "Half full at the end" is priced just under unmet load, so that the QP always has a solution.
    tanks = {
        side: replace(
            case.tanks[side],
            end_kwh=float(np.clip(tank.capacity_kwh / 2, tank.min_kwh, tank.max_kwh)),
            end_short_price=0.9 * case.unmet_prices[side],
            end_surplus_price=0.9 * case.unmet_prices[side],
        )
        for side, tank in site.plant.tanks.items()
    }
    return replace(case, tanks=tanks)
