"""The month: its peak, the bill so far, and what the CBP is expected to pay."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cefctl.daemon.step.snapshot import Snapshot
from controller.calendar import HOUR, month_at
from controller.market.cbp.settlement import SettledHour, settle
from controller.market.grid_record import GridRecord
from controller.market.statement.month import Books, MonthStatement
from controller.state import State


def record_with_plan(step: Snapshot, state: State) -> GridRecord:
    """The grid load as it was, and then as planned."""
    record, plan = state.record, step.decision.plan
    if plan is None:
        return record
    timeline = replace(record.timeline, count=record.timeline.count + plan.timeline.count)
    planned = pd.DataFrame({"grid": plan.grid_kw}, plan.timeline.index)
    frame = pd.concat([record.frame, planned]) if record.timeline.count else planned
    return GridRecord(step.site.plant, timeline, frame)


def _cbp(step: Snapshot, state: State, statement: MonthStatement) -> dict[str, Any] | None:
    site, month = step.site, statement.month
    if site.cbp is None or not site.cbp.nomination(month):
        return None
    program, record = site.cbp, record_with_plan(step, state)
    (settled,) = settle(program, record, state.events, [month], since=statement.timeline.start)

    def forgiven(hour: SettledHour) -> SettledHour:
        share = float(program.planned_share(np.array(hour.ratio)))
        return hour if hour.start + HOUR <= state.now else replace(hour, share=share)

    settled = replace(settled, hours=tuple(map(forgiven, settled.hours)))
    return {
        "nomination_kw": settled.nomination_kw,
        "full_payment_usd": settled.nomination_kw * settled.price,
        "expected_payment_usd": settled.payment_usd,
        "hours_beyond_plan": len(statement.called_hours) - len(settled.hours),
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
    month = month_at(state.now, site.timezone)
    books = Books(site, state.record.frame, site.control.step_minutes, state.events)
    statement = MonthStatement(books, month)
    unread = np.isnan(statement.grid_kw[statement.timeline.instants < state.now])
    demand = {c.name: c.rate(month) * state.peaks_kw[c.name] for c in site.tariff.demand_charges}
    energy_usd = statement.bill.energy_usd
    return {
        "month": month,
        "peak_to_date_kw": step.decision.advice.peak_to_date_kw,
        "peak_complete": state.peak_is_complete,
        "planned_peak_kw": plan.grid_kw[plan.timeline.months[month]].max() if plan else None,
        "energy_kwh": statement.energy_kwh,
        "energy_usd": energy_usd,
        "demand_charges": [
            {"name": name, "peak_kw": state.peaks_kw[name], "usd": usd}
            for name, usd in demand.items()
        ],
        "bill_usd": energy_usd + sum(demand.values()),
        "missing_hours": unread.sum() * statement.timeline.step_hours,
        "unpriced_hours": statement.unpriced_hours,
        "cbp": _cbp(step, state, statement),
    }
