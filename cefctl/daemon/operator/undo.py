"""Undoes a change, and resets the minimum run and rest timers that it started."""

from dataclasses import replace

from adapters.store.changes import Rewind, Undoable
from cefctl.daemon.operator.change_context import ChangeContext, Effect
from controller.calendar import interval_start
from controller.errors import InputError

UNDO_SECONDS = 15 * 60
# For this long the plant is assumed not to have acted, unless its machines report otherwise.
_REACTION_SECONDS = {"advisory": 5 * 60, "auto": 30}


def still_undoable(entries: tuple[Undoable, ...], now: float) -> tuple[Undoable, ...]:
    return tuple(entry for entry in entries if 0 <= now - entry.time <= UNDO_SECONDS)


def rewind_to(at: ChangeContext, entry: Undoable, machine: str | None = None) -> Rewind | None:
    """The machine records from before the change, or None if the plant may have acted on it."""
    step, zone = at.site.control.step_minutes, at.site.timezone
    is_same_interval = interval_start(entry.time, step, zone) == interval_start(at.now, step, zone)
    reaction = min(_REACTION_SECONDS[mode] for mode in (at.standing.mode, entry.standing.mode))
    if not is_same_interval or at.now - entry.time > reaction:
        return None
    records = {name: old for name, old in entry.machines.items() if machine in (None, name)}
    return Rewind(at.standing.last_change, records)


def undo(at: ChangeContext) -> Effect:
    if not at.undoable:
        raise InputError(
            f"No change of the last {UNDO_SECONDS // 60} minutes is left to undo. Make the "
            "opposite change instead."
        )
    entry = at.undoable[-1]
    if "change" in at.request.fields and at.request.amount("change") != entry.change:
        raise InputError(f"Only the latest change can be undone, and that is: {entry.what}.")
    rewind, machines = rewind_to(at, entry), at.advice.machines if at.advice else ()
    switched = [
        m.name for m in machines if m.name in entry.machines and m.on != entry.machines[m.name].on
    ]
    warning = f"The plant may have acted, so run and rest times hold for {', '.join(switched)}."
    warnings = (warning,) if switched and rewind is None else ()
    standing = replace(entry.standing, last_change=at.standing.last_change, rewind=rewind)
    return Effect(standing, f"Undone: {entry.what}", warnings, events=entry.events)
