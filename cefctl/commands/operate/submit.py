"""Sends a request to the daemon if it is running, and otherwise applies it to the store."""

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


def stored_site(db: Database, revision: int) -> Site:
    stored = steps.site_of(db, revision)
    return parse_site(stored.text, Path(stored.path), stored.rate_record).site


def site_and_now(db: Database, folder: Path) -> tuple[Site, float]:
    """The last step's site and the current time, which is simulated if a tick drove that step."""
    last, tick = last_step(db), state.get(db, "tick", Tick)
    if last is None:
        raise InputError(f"{folder} has no step yet. Start `cefctl run` on it first.")
    now = tick.time if tick and tick.time >= last.present else time.time()
    return stored_site(db, last.revision), now


def submit_request(
    folder: Path,
    kind: str,
    document: dict[str, Any],
    offline: Callable[[Store, Site, float], dict[str, Any]],
) -> tuple[dict[str, Any], bool]:
    """The answer, and whether a daemon gave it. If none is running, `offline` answers."""
    with reading(folder):  # fails on a mistyped folder, where Store() would create a new store
        pass
    try:
        store = Store(folder)
    except FolderInUseError:
        return ask_daemon(folder, document | {"kind": kind}), True
    with closing(store):
        if store.trouble:
            raise InputError(f"Cannot write to {store.path}: {store.trouble}.")
        return offline(store, *store.run(lambda db: site_and_now(db, folder))), False


def clock(text: str | None) -> str:
    return text[:16].replace("T", " ") if text else "release"
