import getpass
import math
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import typer

from adapters.store import alarms, changes
from adapters.store.backup import reading
from cefctl.commands.operate.submit import clock, site_and_now, submit_request
from cefctl.daemon.health.alarm_log import AlarmLog, alarm_fields
from cefctl.daemon.operator.changes import change_fields, enter, standing_fields
from cefctl.reports.terminal import note, print_json
from controller.errors import InputError, UnconfirmedError

_SHOWN_CHANGES = 20


def _login() -> str | None:
    with suppress(KeyError, OSError):
        return getpass.getuser()
    return None


def _user_confirms(unconfirmed: UnconfirmedError) -> bool:
    note(f"{unconfirmed.what}. {' '.join(unconfirmed.confirmations)}")
    return typer.confirm("Make this change?", err=True)


def _submit_change(folder: Path, document: dict[str, Any]) -> tuple[dict[str, Any], bool]:
    offline = partial(enter, document=document, via="command line")
    return submit_request(folder, "changes", document, offline)


def make_change(
    folder: Path, who: str | None, as_json: bool, yes: bool | None, **fields: Any
) -> None:
    """A script that passes neither --yes nor --careful is only warned, so old scripts still run."""
    document = fields | {"who": who or _login()}
    asks = yes is None and sys.stdin.isatty() and not as_json
    confirmed = False if asks else yes
    try:
        change, is_running = _submit_change(folder, document | {"confirmed": confirmed})
    except UnconfirmedError as unconfirmed:
        if not asks:
            raise InputError(f"{unconfirmed} If it is right, give --yes.") from None
        if not _user_confirms(unconfirmed):
            raise InputError("Nothing was changed.") from None
        change, is_running = _submit_change(folder, document | {"confirmed": True})
    next_step = (
        "The daemon is planning again."
        if is_running
        else "No daemon is running. It will take this up when it starts."
    )
    if as_json:
        print_json(change)
    else:
        print(f"Change {change['id']}: {change['what']}.")
    for line in (*(f"Warning: {warning}" for warning in change["warnings"]), next_step):
        note(line)


def acknowledge(folder: Path, alarm: str, who: str | None, as_json: bool) -> None:
    document = {"alarm": alarm, "who": who or _login()}
    record, _ = submit_request(
        folder,
        "acknowledgements",
        document,
        lambda store, site, _: AlarmLog(store).take_request(site, document),
    )
    if as_json:
        print_json(record)
    else:
        print(f"{record['name']} is acknowledged by {record['acknowledged_by']}.")


def show(folder: Path, as_json: bool) -> None:
    with reading(folder) as db:
        site, now = site_and_now(db, folder)
        standing = standing_fields(db, site, now)
        record = changes.newest(db, -1 if as_json else _SHOWN_CHANGES)
        active = [alarm_fields(site, a) for a in alarms.active_since(db, math.inf)]
    listed = [change_fields(site, change) for change in record]
    if as_json:
        print_json(standing | {"changes": listed, "alarms": active})
        return
    print(f"Mode: {standing['mode']}. Times are in {site.timezone}.")
    for item in standing["overrides"]:
        span = f"{clock(item['start'])} until {clock(item['end'])}"
        print(f"{item['machine']}: {item['state'].replace('_', ' ')}, {span}")
    for event in standing["events"]:
        span = f"{clock(event['start'])} until {clock(event['end'])}"
        print(f'{event["name"]} "{event["id"]}": {span}')
    for peak in standing["peaks"]:
        print(f"Peak ({peak['charge']}): {peak['peak_kw']:,.0f} kW as of {clock(peak['until'])}")
    for alarm in active:
        seen = f" (acknowledged by {who})" if (who := alarm["acknowledged_by"]) else ""
        print(f"Alarm {alarm['name']}, {alarm['severity']}{seen}: {alarm['message']}")
    print("\nThe latest changes:" if listed else "\nNothing has been changed by hand.")
    for row in listed:
        print(f"{row['id']:>4}  {clock(row['time'])}  {row['what']} ({row['who']}: {row['why']})")
