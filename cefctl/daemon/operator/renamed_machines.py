"""Keeps operators' overrides in force when a new site file renames machines."""

import time
from dataclasses import replace

from adapters.site import SiteConfig
from adapters.store import Database, changes
from adapters.store.changes import Change
from cefctl.daemon.operator.actions import machine_names
from cefctl.daemon.step.records import last_step
from controller.errors import InputError


def carry_overrides(db: Database, config: SiteConfig, now: float | None) -> None:
    """Move overrides to renamed machines. Raise `InputError` if one would lose its machine."""
    standing, last, names = changes.standing(db), last_step(db), machine_names(config.site)
    moment = now or (last.present if last else 0)
    moved = {}
    for key, held in standing.overrides.items():
        group, _, number = held.machine.rpartition(" ")
        if held.machine in names or held.end <= moment:
            continue
        if (name := f"{config.plant.renames.get(group)} {number}") not in names:
            raise InputError(
                f"{held.machine} is {held.state.replace('_', ' ')}, but the site file has no such "
                f'machine. If its group has a new name, give it renamed_from = "{group}". '
                f'Otherwise run `cefctl operate release "{held.machine}"` first.'
            )
        moved[key] = replace(held, machine=name)
    if moved:
        key = standing.last_change + 1
        pairs = {f"{standing.overrides[k].machine} is now {m.machine}" for k, m in moved.items()}
        what, why = f"Overrides carried over: {', '.join(sorted(pairs))}", "renamed_from"
        who, via = "The site file", "site file"
        change = Change(key, moment, time.time(), who, why, via, "rename", what, {})
        overrides = {**standing.overrides, **moved}
        changes.add(db, change, replace(standing, last_change=key, overrides=overrides))
    # Undoing would bring back an override under a name that is gone.
    if any(name not in names for entry in changes.undoable(db) for name in entry.machines):
        changes.keep_undoable(db, ())
