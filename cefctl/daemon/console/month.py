"""The console's month view: the peak, the bill so far and the expected programme payments."""

from typing import Any

from cefctl.daemon.step.snapshot import Snapshot
from controller.calendar import HOUR, month_span
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.cbp.settlement import SettledBid, bids_among
from controller.market.programs.events import event_hours
from controller.market.programs.settling import settlement_fields
from controller.market.statement.month import BillingInputs, MonthStatement
from controller.market.statement.notes import bill_notes
from controller.state import State
from controller.studies.consequences import expected_settlements


def _cbp(step: Snapshot, state: State, settled: SettledBid) -> dict[str, Any]:
    site, (start, end) = step.site, month_span(settled.month, step.site.timezone)
    called = event_hours((e for e in state.events if e.program == Cbp.name), site.timezone)
    planned_until = step.decision.plan.timeline.end if step.decision.plan else state.now
    return {
        "nomination_kw": settled.nomination_kw,
        "full_payment_usd": settled.nomination_kw * settled.price,
        "expected_payment_usd": settled.payment_usd,
        "hours_beyond_plan": sum(
            max(start, planned_until - HOUR + 1) <= hour < end for hour in called
        ),
        "hours": [
            {
                "start": site.time_text(hour.start),
                "planned": hour.start + HOUR > state.now,
                "estimated": hour.is_estimated,
                "baseline_kw": hour.baseline_kw,
                "load_kw": hour.load_kw,
                "delivered_kw": hour.delivered_kw,
                "ratio": hour.ratio,
                "share": hour.share,
            }
            for hour in settled.hours
        ],
    }


def month_view(step: Snapshot) -> dict[str, Any] | None:
    site, state, plan = step.site, step.decision.state, step.decision.plan
    if state is None:
        return None
    cycle, seen = site.tariff.cycles.at(state.now, site.timezone), step.observed.seen
    minutes, corrections = site.control.step_minutes, seen.peak_corrections
    books = BillingInputs(site, seen.past, minutes, (), corrections, state.now)
    statement = MonthStatement(books, cycle.month)
    bill, settlements = statement.bill, expected_settlements(site, state, plan, [state.now])
    bid = next(iter(bids_among(settlements)), None)
    return {
        "month": cycle.month,
        "start": cycle.first.isoformat(),
        "end": cycle.after.isoformat(),
        "peak_to_date_kw": step.decision.advice.peak_to_date_kw,
        "peak_complete": state.peak_is_complete,
        "planned_peak_kw": plan.grid_kw[cycle.holds(plan.timeline)].max() if plan else None,
        "energy_kwh": statement.energy_kwh,
        "energy_usd": bill.energy_usd,
        "exported_kwh": statement.exported_kwh,
        "export_usd": statement.export_usd,
        "demand_charges": [
            {"name": name, "peak_kw": d.peak_kw, "billed_kw": d.billed_kw, "usd": d.usd}
            for name, d in bill.demand.items()
        ],
        "fixed_usd": statement.fixed_usd,
        "bill_usd": bill.energy_usd + bill.demand_usd + statement.fixed_usd,
        "missing_hours": statement.missing_hours,
        "unpriced_hours": statement.unpriced_hours,
        "cbp": bid and _cbp(step, state, bid),
        "in_cbp": site.program(Cbp) is not None,
        "programs": [settlement_fields(s, site.timezone) for s in settlements if s is not bid],
        "notes": [text[0].upper() + text[1:] for text in bill_notes(site.tariff, bill)],
        "tariff_caveats": site.tariff.caveats,
    }
