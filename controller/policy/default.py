"""Our policy: the plain costs, with every margin priced by the forecast's own error, a soft end
level and the expected CBP payment. docs/engineer/policy.md gives the reasoning."""

from dataclasses import replace

import numpy as np

from controller.calendar import month_span
from controller.model.case import Case
from controller.outlook import Outlook
from controller.policy.capacity_risk import charge_worths
from controller.policy.cbp.deliveries import default_deliveries
from controller.policy.headroom import buffer_kw, grid_sigma_kw, with_headroom
from controller.policy.plain_case import Situation, plain_case, serving_first, with_deliveries
from controller.policy.reserves import guarded_tank, hedge

LATER_PEAK_DISCOUNT = 0.4


def _with_peaks_for_the_month(case: Case) -> Case:
    """The more of a month lies beyond the horizon, the likelier that a later day sets its peak
    anyway, and the more use there is for a higher one."""
    horizon = case.timeline
    spans = (month_span(month, horizon.zone) for month in horizon.months)
    beyond = [max(end - horizon.end, 0) / (end - max(start, horizon.start)) for start, end in spans]
    kept = 1 - LATER_PEAK_DISCOUNT * np.array(beyond)
    return replace(case, peaks={n: replace(t, price=kept * t.price) for n, t in case.peaks.items()})


def default_case(situation: Situation, outlook: Outlook) -> Case:
    site = situation.site
    case = with_headroom(plain_case(situation), situation.state, buffer_kw(situation, outlook))
    if site.cbp:
        case = with_deliveries(case, default_deliveries(situation, site.cbp, outlook))
    bands = {"cooling": outlook.cooling, "heating": outlook.heating}
    tanks = {s: guarded_tank(case, s, tank, bands[s]) for s, tank in site.plant.tanks.items()}
    if cold := site.plant.cold_tank:
        terms, grid_sigma = tanks["cooling"], grid_sigma_kw(situation.state, outlook)
        tanks["cooling"] = replace(
            terms,
            worths=charge_worths(case, cold, outlook),
            hedge=hedge(case, cold, terms.reserve_kwh, outlook.cooling, grid_sigma),
        )
    return _with_peaks_for_the_month(serving_first(replace(case, tanks=tanks)))
