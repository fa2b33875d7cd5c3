"""What a plan would cost in real money, for comparing two plans for the same problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.calendar import Array, Mask
from controller.market.bills import gas_use, upkeep_usd
from controller.market.programs.planning import Call, Terms
from controller.model.plan import Plan
from controller.model.problem import PeakTerms, Problem
from controller.policy.peak_terms import peak_terms
from controller.state import State


@dataclass(frozen=True)
class Costing:
    problem: Problem
    state: State

    @cached_property
    def calls(self) -> list[tuple[Call, Terms]]:
        """Every programme's calls, in order of time."""
        found = ((call, terms) for terms in self.problem.programs for call in terms.calls)
        return sorted(found, key=lambda pair: pair[0].start)

    def calls_in(self, step: int) -> list[tuple[Call, Terms]]:
        """The calls in this interval, the most likely first."""
        timeline = self.problem.timeline
        found = [(c, terms) for c, terms in self.calls if timeline.between(c.start, c.end)[step]]
        return sorted(found, key=lambda pair: -pair[0].chance)

    @cached_property
    def in_event(self) -> Mask:
        during = np.zeros(self.problem.timeline.count, dtype=bool)
        for call, _ in self.calls:
            during |= self.problem.timeline.between(call.start, call.end)
        return during

    def delivery_ratios(self, plan: Plan, until: int) -> Array:
        ratios = (terms.delivery_ratios(plan.grid_kw, until) for terms in self.problem.programs)
        return np.concatenate([np.zeros(0), *ratios])

    def programs_usd(self, plan: Plan) -> float:
        surcharges = self.problem.timeline.step_hours * float(self.problem.surcharge @ plan.grid_kw)
        return surcharges + sum(terms.cost_usd(plan.grid_kw) for terms in self.problem.programs)

    @cached_property
    def _undiscounted_peaks(self) -> list[PeakTerms]:
        site, timeline = self.problem.site, self.problem.timeline
        return [*peak_terms(site, self.state, timeline, self.problem.conditions, True).values()]

    def demand_usd(self, plan: Plan) -> float:
        return sum(t.cost_usd(plan.grid_kw + plan.buffer_kw) for t in self._undiscounted_peaks)

    def energy_usd(self, plan: Plan) -> float:
        """Electricity, gas, carbon and upkeep, less the value of what is left in storage."""
        problem, plant, hours = self.problem, self.problem.site.plant, plan.timeline.step_hours
        gas = (
            gas_use(plant, plan.output_kw, plan.running).sum() * problem.site.tariff.full_gas_price
        )
        prices = problem.electricity_prices - problem.surcharge
        electricity = prices @ plan.grid_kw + problem.export_loss @ np.maximum(-plan.grid_kw, 0)
        upkeep = upkeep_usd(plant, hours, plan.output_kw, plan.running, plan.discharge_kw).sum()
        left = sum(problem.refill_price(t) * plan.level_kwh[t.name][-1] for t in plant.storage)
        return float(hours * (electricity + gas) + upkeep - left)

    def total_usd(self, plan: Plan) -> float:
        return self.energy_usd(plan) + self.demand_usd(plan) + self.programs_usd(plan)
