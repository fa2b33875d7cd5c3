"""A request goes through the daemon if it runs, and else straight to its store."""

import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from adapters.mqtt.telemetry.notices import Tick
from adapters.site import parse_site
from adapters.store import Database, Store, state, steps
from adapters.store.backup import reading
from adapters.store.files import FolderInUseError
from cefctl.daemon.operator.inbox import ask_daemon
from cefctl.daemon.step.records import last_step
from controller.errors import InputError
from controller.site import Site


def site_and_now(db: Database, folder: Path) -> tuple[Site, float]:
    """As of the last step. If that answered a tick, the clock is still a simulated one."""
    last, tick = last_step(db), state.get(db, "tick", Tick)
    if last is None:
        raise InputError(f"{folder} has no step yet. Start `cefctl run` on it first.")
    stored = steps.site_of(db, last.revision)
    now = tick.time if tick and tick.time >= last.present else time.time()
    return parse_site(stored.text, Path(stored.path), stored.rate_record).site, now


def hand_in(
    folder: Path,
    kind: str,
    document: dict[str, Any],
    alone: Callable[[Store, Site, float], dict[str, Any]],
) -> tuple[dict[str, Any], bool]:
    """The answer, and whether a daemon gave it. Without one, `alone` does."""
    with reading(folder):  # so that a mistyped folder is not made into a new store
        pass
    try:
        store = Store(folder)
    except FolderInUseError:
        return ask_daemon(folder, document | {"kind": kind}), True
    with closing(store):
        if store.trouble:
            raise InputError(f"Cannot write to {store.path}: {store.trouble}.")
        return alone(store, *store.run(lambda db: site_and_now(db, folder))), False


def clock(text: str | None) -> str:
    return text[:16].replace("T", " ") if text else "release"
