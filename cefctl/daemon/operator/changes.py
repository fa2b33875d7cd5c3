"""Entering a change, and telling what stands."""

import logging
import time
from dataclasses import asdict, replace
from typing import Any

from adapters.store import Database, Store, changes, state
from adapters.store.changes import OPEN_ENDED, Change
from cefctl.daemon.operator.actions import (
    ACTIONS,
    Occasion,
    called_programs,
    event_name,
    machine_names,
)
from cefctl.daemon.operator.request import Request
from cefctl.daemon.step.records import last_step
from controller.calendar import month_at, month_span
from controller.errors import InputError
from controller.market.programs.cbp.program import Cbp
from controller.site import Site

log = logging.getLogger("cefctl.operator")

_NOT_ON_DISK = "The store cannot be written, so a restart would forget this change."


def enter(store: Store, site: Site, now: float | None, document: Any, via: str) -> dict[str, Any]:
    """The change as recorded, with `warnings`; or `InputError`, and nothing has changed.

    `now` is None while a simulated clock has not ticked.
    """
    request, entered_at = Request.of(document, site.timezone), time.time()
    who, why, action = request.text("who", 80), request.text("why", 500), request.action
    if now is None and action != "mode":
        raise InputError("The daemon does not know the time yet. Send it a tick first.")
    when = entered_at if now is None else now

    def record(db: Database) -> tuple[Change, tuple[str, ...]]:
        before, last = changes.standing(db), last_step(db)
        key, peak = before.last_change + 1, last.setpoints.peak_to_date_kw if last else 0.0
        at = Occasion(db, site, int(when), request, replace(before, last_change=key), peak)
        effect = ACTIONS[action](at)
        change = Change(key, when, entered_at, who, why, via, action, effect.what, request.details)
        changes.add(db, change, effect.standing)
        return change, effect.warnings

    change, warnings = store.run(record)
    log.info("%s.", change.what, extra={"change": change.id, "who": who, "why": why, "via": via})
    unsaved = [_NOT_ON_DISK] if store.trouble else []
    return change_fields(site, change) | {"warnings": [*warnings, *unsaved]}


def change_fields(site: Site, change: Change) -> dict[str, Any]:
    times = {"time": change.time, "entered_at": change.entered_at}
    return asdict(change) | {name: site.time_text(at) for name, at in times.items()}


def standing_fields(db: Database, site: Site, now: float | None) -> dict[str, Any]:
    """Overrides that have not ended, and events and corrections from this month on."""
    standing, zone, since = changes.standing(db), site.timezone, 0
    if now is not None:
        since = min(
            month_span(month_at(now, zone), zone)[0], site.tariff.cycles.at(now, zone).start
        )

    def span(start: int, end: int) -> dict[str, str | None]:
        last = None if end == OPEN_ENDED else site.time_text(end)
        return {"start": site.time_text(start), "end": last}

    return {
        "mode": standing.mode,
        "overrides": [
            {"id": key, "machine": item.machine, "state": item.state} | span(item.start, item.end)
            for key, item in standing.overrides.items()
            if item.end > (now or 0)
        ],
        "events": [
            {
                "id": event.id,
                "program": event.program,
                "name": event_name(site, event),
                "over": event.end <= (now or 0),
            }
            | span(event.start, event.end)
            for event in state.events(db)
            if event.end > since
        ],
        "peaks": [
            {"charge": peak.charge, "peak_kw": peak.kw, "until": site.time_text(peak.until)}
            for peak in standing.peaks.values()
            if peak.until >= since
        ],
        "machines": machine_names(site),
        "charges": [charge.name for charge in site.tariff.demand_charges],
        "in_cbp": site.program(Cbp) is not None,
        "programs": list(called_programs(site)),
    }
