"""Parses events from the server's XML. openleadr's own parser would turn the id 007 into 7."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import TypeAdapter

Element = Any
"""An lxml element."""

_DURATION = TypeAdapter(timedelta)


@dataclass(frozen=True)
class Interval:
    start: int
    end: int | None
    """None means that the interval lasts until further notice."""
    value: float | None


@dataclass(frozen=True)
class Signal:
    name: str
    type: str
    unit: str
    """The name of the unit element, such as currencyPerKWh, or empty if there is none."""
    scale: str
    intervals: tuple[Interval, ...]


@dataclass(frozen=True)
class VtnEvent:
    id: str
    modification: int
    modified_at: int | None
    status: str
    is_test: bool
    priority: int
    """1 is the highest priority, and 0 means that the event has none."""
    market_context: str
    ven_ids: tuple[str, ...]
    """The targeted clients' ids. It is empty if the event has any other kind of target."""
    period: Interval
    signals: tuple[Signal, ...]
    wants_answer: bool
    request_id: str


def _path(steps: str) -> str:
    return "/".join(f"{{*}}{step}" for step in steps.split("/"))


def text_of(element: Element | None, steps: str) -> str:
    return "" if element is None else str(element.findtext(_path(steps)) or "").strip()


def duration_of(element: Element | None, steps: str) -> int:
    text = text_of(element, steps)
    has_length = any(character.isdigit() for character in text)
    return int(_DURATION.validate_python(text).total_seconds()) if has_length else 0


def _time_of(element: Element, steps: str) -> int | None:
    if not (text := text_of(element, steps)):
        return None
    moment = datetime.fromisoformat(text)
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _interval(element: Element, start: int) -> Interval:
    """An interval without a start time of its own begins at `start`."""
    start = _time_of(element, "dtstart/date-time") or start
    length = duration_of(element, "duration/duration")
    value = text_of(element, "signalPayload/payloadFloat/value")
    return Interval(start, start + length if length else None, float(value) if value else None)


def _signal(element: Element, period: Interval) -> Signal:
    intervals, start = [], period.start
    for item in element.iterfind(_path("intervals/interval")):
        intervals.append(interval := _interval(item, start))
        start = interval.end or interval.start
    base = next((child for child in element if text_of(child, "itemUnits")), None)
    return Signal(
        name=text_of(element, "signalName"),
        type=text_of(element, "signalType"),
        unit="" if base is None else base.tag.rpartition("}")[2],
        scale=text_of(base, "siScaleCode") or "none",
        intervals=tuple(intervals),
    )


def _event(wrapper: Element, request_id: str) -> VtnEvent:
    event = wrapper.find(_path("eiEvent"))
    about = event.find(_path("eventDescriptor"))
    period = _interval(event.find(_path("eiActivePeriod/properties")), 0)
    targets = event.findall(_path("eiTarget/*"))
    is_for_clients = all(target.tag.endswith("}venID") for target in targets)
    signals = event.iterfind(_path("eiEventSignals/eiEventSignal"))
    return VtnEvent(
        id=text_of(about, "eventID"),
        modification=int(text_of(about, "modificationNumber")),
        modified_at=_time_of(about, "modificationDateTime"),
        status=text_of(about, "eventStatus"),
        # By the standard, any other word than false marks a test.
        is_test=text_of(about, "testEvent").lower() not in ("", "false"),
        priority=int(text_of(about, "priority") or 0),
        market_context=text_of(about, "eiMarketContext/marketContext"),
        ven_ids=tuple((target.text or "").strip() for target in targets if is_for_clients),
        period=period,
        signals=tuple(_signal(signal, period) for signal in signals),
        wants_answer=text_of(wrapper, "oadrResponseRequired") == "always",
        request_id=request_id,
    )


def read_events(message: Element) -> list[VtnEvent]:
    request_id = text_of(message, "requestID")
    return [_event(wrapper, request_id) for wrapper in message.iterfind(_path("oadrEvent"))]
