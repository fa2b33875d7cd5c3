"""One run of loads and prices: its optimum outside the programme, and its room within it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from controller.calendar import month_number
from controller.market.bills import MonthBill, gas_use, monthly_bills
from controller.market.cbp.events import Event, event_days, event_hours
from controller.market.cbp.program import Program
from controller.market.nomination.block import Block
from controller.market.nomination.stacked import Stage, Terms, solve_stages
from controller.market.tariff import ALL_HOURS
from controller.model.plan import Plan
from controller.plant.machines import SIDES
from controller.policy.hindsight import hindsight_case, without_programme
from controller.policy.plain_case import Situation

# In the model's units: less than this is the solver's rounding, and not a shortfall.
_ROUNDING = 1e-6
# Keeps the natural schedule strictly inside the limits that are drawn from it.
_ROOM = 1 + 1e-5


class Season:
    """A bid may raise each month's peak by `peak_rise`. It may not leave more load unmet, or the
    tanks emptier at the end. These limits are hard: a price on them would be diluted by the
    scenario's weight until an unlikely scenario broke them for the payment."""

    def __init__(self, situation: Situation, program: Program, peak_rise: float) -> None:
        self.situation, self.program = situation, program
        case = hindsight_case(without_programme(situation))
        free = Block(case, {})
        no_rows = sp.csr_array((0, case.timeline.count))
        solved = solve_stages([Stage(free, 1.0, no_rows, np.zeros(0), np.zeros(0, int))], Terms())
        (x,), (gradient,) = solved.xs, solved.gradients
        self.natural = free.plan(x, solved.report)
        self.natural_values = free.capacity_values(gradient)
        self._natural_cost = float(free.qp.q @ x)

        peaks = [self.natural.grid_kw[inside].max() for inside in case.timeline.months.values()]
        self.caps_kw = np.maximum(peaks, 0.0) * max(1 + peak_rise, _ROOM)
        capped = {**case.peaks, ALL_HOURS: replace(case.peaks[ALL_HOURS], cap_kw=self.caps_kw)}
        names = [*(f"unmet {side}" for side in SIDES), *(f"end short {s}" for s in case.tanks)]
        shortfalls = {name: free.value(name, x) for name in names}
        ceilings = {name: _ROOM * kw * (kw > _ROUNDING) for name, kw in shortfalls.items()}
        ceilings[f"over cap {ALL_HOURS}"] = np.zeros(len(peaks))
        self.block = Block(replace(case, peaks=capped), ceilings)

    def stage(self, events: Sequence[Event], weight: float) -> Stage:
        situation, zone = self.situation, self.situation.site.timezone
        hours = event_hours(events, zone)
        natural_kw = None if self.program.raise_baseline else self.natural.grid_kw
        days = event_days(events, zone)
        rows = situation.grid_view.deliveries(self.program, hours, days, natural_kw)
        months = np.array([month_number(situation.month_at(hour)) for hour in hours], dtype=int)
        weights = sp.csr_array(rows.weights)
        return Stage(self.block, weight, weights, rows.known_kw, months, self._natural_cost)

    def bills(self, plan: Plan) -> list[MonthBill]:
        site = self.situation.site
        gas_kw = gas_use(site.plant, plan.output_kw)
        return monthly_bills(site.tariff, plan.timeline, plan.conditions, plan.grid_kw, gas_kw)
