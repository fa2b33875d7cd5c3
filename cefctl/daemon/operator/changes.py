"""Applies an operator's change, and lists the changes that are in force."""

import logging
import time
from dataclasses import asdict, replace
from typing import Any

from adapters.store import Database, Store, changes, state
from adapters.store.changes import OPEN_ENDED, Change, Undoable
from cefctl.daemon.operator.actions import ACTIONS, called_programs, event_name, machine_names
from cefctl.daemon.operator.change_context import ChangeContext, Effect
from cefctl.daemon.operator.request import Request
from cefctl.daemon.operator.undo import still_undoable
from cefctl.daemon.step.records import last_step
from controller.calendar import month_at, month_span
from controller.errors import InputError, UnconfirmedError
from controller.market.programs.cbp.program import Cbp
from controller.site import Site
from controller.staging.records import NEVER_RUN

log = logging.getLogger("cefctl.operator")

_NOT_ON_DISK = "The store cannot be written, so a restart would forget this change."


def consider(
    db: Database, site: Site, now: float | None, request: Request
) -> tuple[ChangeContext, Effect]:
    """Evaluate a change without applying it. `now` is None until a simulated clock ticks."""
    if now is None and request.action != "mode":
        raise InputError("The daemon does not know the time yet. Send it a tick first.")
    before, last, moment = changes.standing(db), last_step(db), time.time() if now is None else now
    at = ChangeContext(
        site=site,
        now=int(moment),
        request=request,
        standing=replace(before, last_change=before.last_change + 1),
        events={event.id: event for event in state.events(db)},
        undoable=still_undoable(changes.undoable(db), moment),
        advice=last.setpoints if last else None,
    )
    return at, ACTIONS[request.action](at)


def _apply(db: Database, at: ChangeContext, effect: Effect, change: Change) -> None:
    for name, event in (effect.events or {}).items():
        state.put_event(db, event) if event else state.cancel_event(db, name)
    changes.add(db, change, effect.standing)
    last = last_step(db)
    records = last.memory.machines if last else {}
    entry = Undoable(
        change=change.id,
        time=at.now,
        what=change.what,
        standing=at.standing,
        events={name: at.events.get(name) for name in effect.events or {}},
        machines={name: records.get(name, NEVER_RUN) for name in machine_names(at.site)},
    )
    undoable = at.undoable[:-1] if change.action == "undo" else (*at.undoable, entry)
    changes.keep_undoable(db, undoable)


def enter(
    store: Store, site: Site, now: float | None, document: Any, via: str, *, signed_in: bool = False
) -> dict[str, Any]:
    """Apply a change and return its record with `warnings`, or raise `InputError` and do nothing.

    A suspect change needs `"confirmed": true` if it comes from a signed-in user or sets that field
    to false. Scripts that omit the field are only warned.
    """
    request, entered_at = Request.of(document, site.timezone), time.time()
    who, why = request.text("who", 80), request.text("why", 500)
    is_confirmed = request.flag("confirmed", default=not signed_in)

    def record(db: Database) -> tuple[Change, Effect]:
        at, effect = consider(db, site, now, request)
        if effect.confirmations and not is_confirmed:
            raise UnconfirmedError(effect.what, effect.confirmations)
        key, when = at.standing.last_change, entered_at if now is None else now
        action, details = request.action, request.details
        change = Change(
            key, when, entered_at, who, why, via, action, effect.what, details, signed_in
        )
        _apply(db, at, effect, change)
        return change, effect

    change, effect = store.run(record)
    log.info("%s.", change.what, extra={"change": change.id, "who": who, "why": why, "via": via})
    unsaved = [_NOT_ON_DISK] if store.trouble else []
    return change_fields(site, change) | {
        "warnings": [*effect.warnings, *effect.confirmations, *unsaved]
    }


def change_fields(site: Site, change: Change) -> dict[str, Any]:
    times = {"time": change.time, "entered_at": change.entered_at}
    return asdict(change) | {name: site.time_text(at) for name, at in times.items()}


def standing_fields(db: Database, site: Site, now: float | None) -> dict[str, Any]:
    """Overrides that have not ended, and events and corrections from this month on."""
    standing, zone, since = changes.standing(db), site.timezone, 0
    if now is not None:
        month_start = month_span(month_at(now, zone), zone)[0]
        since = min(month_start, site.tariff.cycles.at(now, zone).start)
    recent = still_undoable(changes.undoable(db), now or 0)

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
        "undoable": next(({"id": last.change, "what": last.what} for last in recent[-1:]), None),
    }
