"""Our policy: the plain costs, with every margin priced by the forecast's own error, a soft end
level and what the programmes are expected to pay. docs/engineer/policy.md gives the reasoning."""

from dataclasses import replace

import numpy as np

from controller.market.programs.planning import Errors
from controller.model.case import Case, PeakTerms
from controller.outlook import Outlook
from controller.policy.capacity_risk import charge_worths
from controller.policy.headroom import buffer_kw, grid_sigma_kw, with_headroom
from controller.policy.plain_case import Situation, plain_case, serving_first, with_programs
from controller.policy.reserves import RESERVE_SIGMAS, guarded_tank, hedge

LATER_PEAK_DISCOUNT = 0.4


def _with_peaks_for_the_month(case: Case) -> Case:
    """The more of a month lies beyond the horizon, the likelier that a later day sets its peak
    anyway, and the more use there is for a higher one."""
    start, end = case.timeline.start, case.timeline.end

    def discounted(terms: PeakTerms) -> PeakTerms:
        beyond = [max(s.end - end, 0) / (s.end - max(s.start, start)) for s in terms.spans]
        return terms.scaled(1 - LATER_PEAK_DISCOUNT * np.array(beyond))

    return replace(case, peaks={name: discounted(terms) for name, terms in case.peaks.items()})


def default_case(situation: Situation, outlook: Outlook) -> Case:
    site, buffer = situation.site, buffer_kw(situation, outlook)
    case = with_headroom(plain_case(situation), situation.state, buffer)
    sigmas = outlook.electric.sigma, outlook.cooling.sigma
    errors = Errors(*sigmas, RESERVE_SIGMAS * outlook.cooling.sigma[0], buffer)
    case = with_programs(case, situation.view("default", errors))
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
