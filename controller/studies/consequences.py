"""Summarises a plan in the figures by which an operator would judge a change."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

from controller.explain.sentence import switch_phrases
from controller.explain.words import listed
from controller.market.grid_record import GridRecord
from controller.market.programs.cbp.settlement import bids_among
from controller.market.programs.settling import Ledger, Settlement
from controller.market.tariff import ALL_HOURS
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.policy.costing import Costing
from controller.site import Site
from controller.staging.records import NEVER_RUN, Records
from controller.staging.rounding import Staged
from controller.state import State


@dataclass(frozen=True)
class Consequences:
    energy_usd: float
    """The cost of electric energy, gas and carbon over the horizon."""
    demand_usd: float
    payments_usd: float
    """The programmes' payments for the months that the horizon touches."""
    peak_kw: float
    """This month's peak, either so far or as planned."""
    worst_delivery: float | None
    unmet_kwh: dict[str, float]
    switches: str
    """The starts and stops that the plan asks for now, in words."""

    @property
    def cost_usd(self) -> float:
        return self.energy_usd + self.demand_usd - self.payments_usd


def record_with_plan(record: GridRecord, plan: Plan | None) -> GridRecord:
    """Extends the measured grid load with the planned one."""
    if plan is None:
        return record
    timeline = replace(record.timeline, count=record.timeline.count + plan.timeline.count)
    planned = pd.DataFrame({"grid": plan.grid_kw}, plan.timeline.index)
    frame = pd.concat([record.frame, planned]) if record.timeline.count else planned
    return GridRecord(record.plant, record.tariff, timeline, frame)


def expected_settlements(
    site: Site, state: State, plan: Plan | None, instants: Iterable[int]
) -> list[Settlement]:
    """Settles the months that contain these instants, assuming that no more events are called."""
    record = record_with_plan(state.record, plan)
    ledger = Ledger(record, state.events, site.tariff.cycles, planned_from=state.now)
    found = (
        program.settle(ledger, month)
        for program in site.programs
        for month in sorted({program.month_at(instant, ledger) for instant in instants})
    )
    return [settled for settled in found if settled and settled.lines]


def consequences(problem: Problem, state: State, staged: Staged, records: Records) -> Consequences:
    plan, costing, timeline = staged.plan, Costing(problem, state), problem.timeline
    settled = expected_settlements(problem.site, state, plan, (timeline.start, timeline.end - 1))
    # System peaks that are only forecast are not in any settlement yet.
    forecast = (t.surcharge for t in problem.programs if any(call.chance < 1 for call in t.calls))
    expected_usd = timeline.step_hours * sum(s @ plan.grid_kw for s in forecast if s is not None)
    this_month = problem.peaks[ALL_HOURS].covers[0]
    switched = [m for m in staged.machines if m.on != records.get(m.name, NEVER_RUN).on]
    ratios = [hour.ratio for bid in bids_among(settled) for hour in bid.hours]
    return Consequences(
        energy_usd=costing.energy_usd(plan),
        demand_usd=costing.demand_usd(plan),
        payments_usd=float(sum(one.payment_usd for one in settled) - expected_usd),
        peak_kw=float(plan.grid_kw[this_month].max(initial=state.peaks_kw[ALL_HOURS])),
        worst_delivery=min(ratios, default=None),
        unmet_kwh={n: timeline.step_hours * float(kw.sum()) for n, kw in plan.unmet_kw.items()},
        switches=listed(switch_phrases(switched)),
    )
