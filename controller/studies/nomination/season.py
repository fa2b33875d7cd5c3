"""One season of loads and prices: its optimum without the programme, and its limits with it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from controller.calendar import month_at, month_number
from controller.market.bills import MonthBill, gas_use, monthly_bills, upkeep_usd
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event, event_days, event_hours
from controller.market.tariff import ALL_HOURS
from controller.market.tariff.peaks import PeakRecord, as_corrections
from controller.model.plan import Plan
from controller.policy.base_problem import PlanningContext
from controller.policy.perfect_foresight import perfect_foresight_problem
from controller.studies.nomination.block import Block
from controller.studies.nomination.stacked import Stage, Terms, solve_stages

# In the model's units: less than this is the solver's rounding, and not a shortfall.
_ROUNDING = 1e-6
# This keeps the schedule without a bid strictly inside the limits that are derived from it.
_ROOM = 1 + 1e-5


class Season:
    """A bid may raise each month's peak by `peak_rise`. It may not leave more load unmet, or the
    tanks emptier at the end. These limits are hard: a price on them would be diluted by the
    scenario's weight until an unlikely scenario broke them for the payment."""

    def __init__(self, context: PlanningContext, program: Cbp, peak_rise: float) -> None:
        self.context, self.program, self._view = context, program, context.view("perfect_foresight")
        outside = replace(context.without(program.name), counts_later_bills=True)
        problem = perfect_foresight_problem(outside)
        free = Block(problem, {})
        no_rows = sp.csr_array((0, problem.timeline.count))
        solved = solve_stages([Stage(free, 1.0, no_rows, np.zeros(0), np.zeros(0, int))], Terms())
        (x,), (gradient,) = solved.xs, solved.gradients
        self.natural = free.plan(x, solved.report)
        self.natural_values = free.capacity_values(gradient)
        self._natural_cost = float(free.qp.q @ x)

        all_hours = problem.peaks[ALL_HOURS]
        self.cycles = all_hours.spans
        peaks = [self.natural.grid_kw[inside].max() for inside in all_hours.covers]
        self.caps_kw = np.maximum(peaks, 0.0) * max(1 + peak_rise, _ROOM)
        capped = {**problem.peaks, ALL_HOURS: replace(all_hours, cap_kw=self.caps_kw)}
        names = [f"unmet {network}" for network in problem.site.plant.networks]
        names += [f"end short {tank}" for tank in problem.storage]
        shortfalls = {name: free.value(name, x) for name in names}
        ceilings = {name: _ROOM * kw * (kw > _ROUNDING) for name, kw in shortfalls.items()}
        ceilings[f"over cap {ALL_HOURS}"] = np.zeros(len(peaks))
        self.block = Block(replace(problem, peaks=capped), ceilings)

    def stage(self, events: Sequence[Event], weight: float) -> Stage:
        zone, program = self.context.site.timezone, self.program
        hours, days = event_hours(events, zone), event_days(events, zone)
        rows = self._view.grid.deliveries(
            program.baseline, hours, days, self.natural.grid_kw, may_raise=program.raise_baseline
        )
        months = np.array([month_number(month_at(hour, zone)) for hour in hours], dtype=int)
        weights = sp.csr_array(rows.weights)
        return Stage(self.block, weight, weights, rows.known_kw, months, self._natural_cost)

    def bills(self, plan: Plan) -> list[MonthBill]:
        """The bills include the other programmes' surcharges. What a ratchet adds to the bills
        after the season is charged to the month with the highest peak."""
        problem, state, tariff = self.block.problem, self.context.state, self.context.site.tariff
        known = as_corrections(tariff, state.earlier_peaks, plan.timeline.zone)
        record = PeakRecord(tariff, plan.timeline, plan.grid_kw, corrections=known)
        conditions = replace(plan.conditions, price=plan.conditions.price + problem.surcharge)
        plant, hours = problem.site.plant, plan.timeline.step_hours
        gas_kw = np.zeros(plan.timeline.count) + gas_use(plant, plan.output_kw, plan.running)
        upkeep = upkeep_usd(plant, hours, plan.output_kw, plan.running, plan.discharge_kw)
        bills = monthly_bills(record, plan.timeline, conditions, gas_kw, upkeep)
        for name, terms in problem.peaks.items():
            if terms.ratchet:
                peaks = terms.peaks_kw(plan.grid_kw)
                usd, at = terms.ratchet.costs_usd(peaks)[len(peaks) :].sum(), int(peaks.argmax())
                billed = replace(own := bills[at].demand[name], usd=own.usd + float(usd))
                bills[at] = replace(bills[at], demand={**bills[at].demand, name: billed})
        return bills
