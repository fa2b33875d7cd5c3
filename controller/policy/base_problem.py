"""What every policy starts from: the plain costs, with no reserves and no programmes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from controller.calendar import Array, Timeline
from controller.market.programs.planning import Errors, PlanView, PolicyKind
from controller.market.tariff import ALL_HOURS
from controller.model.problem import Problem, StorageTerms
from controller.plant.availability import output_range
from controller.plant.loads import Conditions
from controller.plant.merit_order import Prices, running_cost
from controller.plant.networks import ELECTRICITY
from controller.plant.storage import Storage
from controller.policy.peak_terms import peak_terms
from controller.site import Site
from controller.state import State

_SERVICE_MARGIN = 1.5


@dataclass(frozen=True)
class PlanningContext:
    site: Site
    state: State
    timeline: Timeline
    conditions: Conditions
    last_output_kw: Mapping[str, float]
    last_running: Mapping[str, int] | None = None
    counts_later_bills: bool = True
    """Whether to count what a ratchet adds to the bills after the timeline."""

    def view(
        self, policy: PolicyKind, errors: Errors | None = None, best_without_kw: Array | None = None
    ) -> PlanView:
        state = self.state
        return PlanView(
            policy=policy,
            plant=self.site.plant,
            timeline=self.timeline,
            conditions=self.conditions,
            errors=errors or Errors(np.zeros(self.timeline.count)),
            record=state.record,
            ahead=state.ahead,
            events=state.events,
            best_without_kw=best_without_kw,
        )

    def without(self, *programs: str) -> "PlanningContext":
        return replace(self, site=self.site.without(*programs))


def _base_terms(context: PlanningContext, tank: Storage) -> StorageTerms:
    zeros = np.zeros(context.timeline.count)
    level = context.state.levels_kwh[tank.name]
    # A tank out of bounds is steered back, but never at the price of leaving load unmet.
    unmet_price = context.site.control.unmet_price(tank.network)
    steering_price = unmet_price * context.timeline.step_hours / 200
    return StorageTerms(
        level_kwh=level,
        reserve_kwh=zeros,
        shortfall_price=zeros + steering_price,
        shortfall_curvature=zeros,
        rate_margin_kw=zeros,
        end_kwh=level,
        end_short_price=0.0,
        end_surplus_price=0.0,
    )


def base_problem(context: PlanningContext) -> Problem:
    site, state, timeline = context.site, context.state, context.timeline
    plant, conditions, air = site.plant, context.conditions, context.conditions.air
    return Problem(
        site=site,
        timeline=timeline,
        conditions=conditions,
        ranges={g.name: output_range(g, state.overrides, timeline, air) for g in plant.groups},
        last_output_kw=context.last_output_kw,
        storage={tank.name: _base_terms(context, tank) for tank in plant.storage},
        unmet_prices={n: site.control.unmet_price(n) for n in (*plant.networks, ELECTRICITY)},
        peaks=peak_terms(site, state, timeline, conditions, context.counts_later_bills),
        buffer_kw=np.zeros(timeline.count),
        last_running=context.last_running,
    )


def with_programs(problem: Problem, view: PlanView) -> Problem:
    programs, peak = tuple(p.terms(view) for p in problem.site.programs), problem.peaks[ALL_HOURS]
    for cap in (terms.cap for terms in programs if terms.cap):
        price = max(peak.over_cap_price, cap.price)
        peak = replace(peak, cap_kw=np.minimum(peak.cap_kw, cap.kw), over_cap_price=price)
    return replace(problem, programs=programs, peaks={**problem.peaks, ALL_HOURS: peak})


def loads_first(problem: Problem, *, before_programme: bool = True) -> Problem:
    """Raises the price of unmet load above all that leaving it unmet could save.

    The configured price alone would shed load under a steep demand charge or a short step.
    """
    per_kw = sum(terms.highest_price for terms in problem.peaks.values())
    if before_programme:
        per_kw += problem.peaks[ALL_HOURS].over_cap_price
        if problem.deliveries:
            per_kw += problem.deliveries.cliff_price.max(initial=0.0)
    electricity = per_kw / problem.timeline.step_hours + max(problem.electricity_prices.max(), 0.0)
    gas = problem.site.tariff.full_gas_price

    def price(network: str) -> float:
        plant, air = problem.site.plant, problem.conditions.air
        savings = (
            running_cost(plant, group, Prices(electricity, gas), air).max()
            / group.supplies(network)
            for group in plant.suppliers(network)
        )
        stored = 0.0
        for terms in (problem.storage[tank.name] for tank in plant.storage_on(network)):
            stored += terms.shortfall_price.sum() + sum(value.prices[0] for value in terms.values)
        needed = _SERVICE_MARGIN * (
            max((*savings, electricity * (network == ELECTRICITY))) + stored
        )
        return float(max(problem.unmet_prices[network], needed))

    return replace(problem, unmet_prices={n: price(n) for n in problem.unmet_prices})
