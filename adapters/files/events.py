"""Files of events: `start`, `end` and perhaps `id` and `program`."""

from itertools import pairwise
from pathlib import Path

import pandas as pd

from adapters.files.tables import Table, read_table
from adapters.files.tables.cells import quoted
from controller.market.programs.events import DEFAULT_PROGRAM, Event

_LONGEST = pd.Timedelta(hours=24)


def _edge(table: Table, which: str, zone: str) -> tuple[str, pd.DatetimeIndex]:
    """Reads a column of time stamps, or of clock times beside a column of dates."""
    column = table.find(f"{which} time", f"event {which}") or table.require(which)
    date = table.find(f"{which} date", "date", "event date")
    if date and len(table) and len(table.texts(column)[0]) <= len("12:00:00 PM"):
        return column, table.times([date, column], zone)
    return column, table.times(column, zone)


def read_events(path: Path | str, zone: str) -> list[Event]:
    """Returns the events in time order. One without an id is named after its local start."""
    table = read_table(path)
    start_column, starts = _edge(table, "start", zone)
    end_column, ends = _edge(table, "end", zone)
    id_column = table.find("id", "event id")
    ids = table.texts(id_column) if id_column else [""] * len(table)
    programs = table.texts(column) if (column := table.find("program", "programme")) else None
    rows: dict[Event, int] = {}
    for row, (name, start, end) in enumerate(zip(ids, starts, ends, strict=True)):
        program = programs[row] if programs is not None and programs[row] else DEFAULT_PROGRAM
        program = DEFAULT_PROGRAM if program.lower() == DEFAULT_PROGRAM else program
        if end <= start:
            raise table.error(row, end_column, "is not after the event's start. Correct one.")
        if end - start >= _LONGEST:
            problem = "is a day or more after the event's start. Give each its date and hour."
            raise table.error(row, end_column, problem)
        prefix = "" if program == DEFAULT_PROGRAM else f"{program} "
        name = name or prefix + start.tz_convert(zone).isoformat(timespec="minutes")
        rows.setdefault(Event(name, int(start.timestamp()), int(end.timestamp()), program), row)
    events = sorted(rows, key=lambda event: event.start)
    for earlier, later in pairwise(sorted(events, key=lambda event: event.program)):
        if later.program == earlier.program and later.start < earlier.end:
            problem = f"overlaps the event {quoted(earlier.id)}. Merge the two, or delete one."
            raise table.error(rows[later], start_column, problem)
    named: dict[str, Event] = {}
    for event in events:
        if named.setdefault(event.id, event) != event:
            problem = "is also another event's id. Give each its own."
            raise table.error(rows[event], id_column or start_column, problem)
    return events
