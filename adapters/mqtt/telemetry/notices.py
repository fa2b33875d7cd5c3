"""The payloads of the event and clock topics."""

from dataclasses import dataclass
from typing import Any

from adapters.mqtt.telemetry.payload import RefusedError, field_of, instant
from controller.calendar import DAY
from controller.market.programs.events import DEFAULT_PROGRAM, Event

_LONGEST_ID = 200


@dataclass(frozen=True)
class Tick:
    time: float
    id: str = ""
    """Echoed in the setpoints, so that a sender can match them to this tick."""


def _id(value: Any, key: str = "id") -> str:
    text = str(value) if type(value) in (str, int) else ""
    if not 0 < len(text) <= _LONGEST_ID or not text.isprintable():
        raise RefusedError("malformed", f'its "{key}" is not text of 1 to {_LONGEST_ID} characters')
    return text


def read_tick(document: Any) -> Tick:
    name = field_of(document, "id")
    return Tick(instant(field_of(document, "time"), "time"), "" if name is None else _id(name))


def read_event(document: Any) -> Event | str:
    """The event, or the id of one that is cancelled."""
    name, cancelled = _id(field_of(document, "id")), field_of(document, "cancelled")
    if cancelled is True:
        return name
    if cancelled is not None and cancelled is not False:
        raise RefusedError("malformed", 'its "cancelled" is neither true nor false')
    start, end = (int(instant(field_of(document, key), key)) for key in ("start", "end"))
    if not 0 < end - start <= DAY:
        raise RefusedError("impossible", "an event must end after it starts, and within a day")
    program = field_of(document, "program")
    return Event(name, start, end, DEFAULT_PROGRAM if program is None else _id(program, "program"))
