"""The price that a week's plan should put on a month's peak."""

from dataclasses import replace

import numpy as np

from controller.calendar import Array
from controller.model.problem import PeakTerms, Problem, UpperTier

LATER_PEAK_DISCOUNT = 0.4


def _turned_down_kw(problem: Problem) -> Array:
    """The campus's load, less every generator in service at its minimum load."""
    least = (g.least_load * problem.ranges[g.name].most_kw for g in problem.site.plant.generators)
    return problem.conditions.electric - problem.conditions.solar - sum(least)


def with_peaks_for_the_month(problem: Problem) -> Problem:
    """Discounts a peak by the share of its month that lies beyond the horizon. A later day may set
    the month's peak anyway, and later days can make use of a higher one.

    Turning generators down saves fuel in every week alike, so the horizon bears only its own share
    of that much of the peak. Stopping one pays only in an unusual week."""
    start, end = problem.timeline.start, problem.timeline.end
    turned_down_kw = _turned_down_kw(problem) if problem.site.plant.generators else None

    def discounted(terms: PeakTerms) -> PeakTerms:
        shares = (max(s.end - end, 0) / (s.end - max(s.start, start)) for s in terms.spans)
        beyond = np.fromiter(shares, float)
        if turned_down_kw is None:
            return terms.scaled(1 - LATER_PEAK_DISCOUNT * beyond)
        rest = (1 - LATER_PEAK_DISCOUNT) * beyond * terms.price
        upper = UpperTier(terms.peaks_kw(turned_down_kw), rest)
        return replace(terms.scaled(1 - beyond), upper=upper)

    return replace(problem, peaks={n: discounted(terms) for n, terms in problem.peaks.items()})
