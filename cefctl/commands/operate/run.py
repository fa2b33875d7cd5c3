"""`cefctl operate`: through the daemon if it runs, else straight into its store."""

import getpass
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from adapters.mqtt.telemetry.notices import Tick
from adapters.site import parse_site
from adapters.store import Database, Store, changes, state, steps
from adapters.store.backup import reading
from adapters.store.files import FolderInUseError
from cefctl.daemon.operator.changes import change_fields, enter, standing_fields
from cefctl.daemon.operator.inbox import ask_daemon
from cefctl.daemon.step.records import last_step
from cefctl.reports.terminal import note, print_json
from controller.errors import InputError
from controller.site import Site

_SHOWN_CHANGES = 20


def _site_and_now(db: Database, folder: Path) -> tuple[Site, float]:
    """As of the last step. If that answered a tick, the clock is still a simulated one."""
    last, tick = last_step(db), state.get(db, "tick", Tick)
    if last is None:
        raise InputError(f"{folder} has no step yet. Start `cefctl run` on it first.")
    stored = steps.site_of(db, last.revision)
    now = tick.time if tick and tick.time >= last.present else time.time()
    return parse_site(stored.text, Path(stored.path), stored.rate_record).site, now


def _login() -> str | None:
    with suppress(KeyError, OSError):
        return getpass.getuser()
    return None


def make_change(folder: Path, who: str | None, as_json: bool, **fields: Any) -> None:
    document = fields | {"who": who or _login()}
    with reading(folder):  # so that a mistyped folder is not made into a new store
        pass
    try:
        store = Store(folder)
    except FolderInUseError:
        change, sequel = ask_daemon(folder, document), "The daemon is planning again."
    else:
        with closing(store):
            if store.trouble:
                raise InputError(f"Cannot write to {store.path}: {store.trouble}.")
            site, now = store.run(lambda db: _site_and_now(db, folder))
            change = enter(store, site, now, document, "command line")
        sequel = "No daemon is running. It will take this up when it starts."
    if as_json:
        print_json(change)
    else:
        print(f"Change {change['id']}: {change['what']}.")
    for line in (*(f"Warning: {warning}" for warning in change["warnings"]), sequel):
        note(line)


def _clock(text: str | None) -> str:
    return text[:16].replace("T", " ") if text else "release"


def show(folder: Path, as_json: bool) -> None:
    with reading(folder) as db:
        site, now = _site_and_now(db, folder)
        standing = standing_fields(db, site, now)
        record = changes.newest(db, -1 if as_json else _SHOWN_CHANGES)
    listed = [change_fields(site, change) for change in record]
    if as_json:
        print_json(standing | {"changes": listed})
        return
    print(f"Mode: {standing['mode']}. Times are in {site.timezone}.")
    for item in standing["overrides"]:
        span = f"{_clock(item['start'])} until {_clock(item['end'])}"
        print(f"{item['machine']}: {item['state'].replace('_', ' ')}, {span}")
    for event in standing["events"]:
        span = f"{_clock(event['start'])} until {_clock(event['end'])}"
        print(f'{event["name"]} "{event["id"]}": {span}')
    for peak in standing["peaks"]:
        print(f"Peak ({peak['charge']}): {peak['peak_kw']:,.0f} kW as of {_clock(peak['until'])}")
    print("\nThe latest changes:" if listed else "\nNothing has been changed by hand.")
    for row in listed:
        print(f"{row['id']:>4}  {_clock(row['time'])}  {row['what']} ({row['who']}: {row['why']})")
