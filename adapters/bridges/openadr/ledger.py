"""A record of what was sent to the daemon, so that withdrawn events can be cancelled there.

A server may cancel an event by no longer listing it, even while the bridge is down. So the ledger
is kept in a retained message.
"""

import hashlib
from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict

from adapters.bridges.openadr.events import VtnEvent
from adapters.bridges.openadr.interpret import EventRequest, Span
from controller.calendar import DAY, HOUR

_LONGEST_ID = 150
_KEPT_AFTER_THE_END = 2 * DAY


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True)

    source: str
    """The id of the server's event."""
    start: int
    end: int
    is_cancelled: bool = False
    is_final: bool = False
    """The server has ended the event, so its times no longer change."""


class Ledger(BaseModel):
    model_config = ConfigDict(frozen=True)

    events: dict[str, Entry] = {}
    """Keyed by the id that the daemon knows the event by."""
    prices: dict[str, Span] = {}
    """Keyed by the server's event id."""


def _daemon_id(source: str, piece: int) -> str:
    is_fit = 0 < len(source) <= _LONGEST_ID and source.isprintable()
    name = source if is_fit else hashlib.sha256(source.encode()).hexdigest()[:16]
    return f"{name}#{piece + 1}" if piece else name


def _ended(entry: Entry, at: float) -> Entry:
    """Whole hours that ran before `at` remain an event, for settlement and baselines."""
    if entry.is_final or at >= entry.end:
        return entry.model_copy(update={"is_final": True})
    hours = int(at - entry.start) // HOUR
    change = {"end": entry.start + hours * HOUR} if hours > 0 else {"is_cancelled": True}
    return entry.model_copy(update=change | {"is_final": True})


def updated_ledger(
    before: Ledger, listed: Sequence[tuple[VtnEvent, EventRequest]], now: float
) -> Ledger:
    """`listed` is every event that the server now has."""
    events: dict[str, Entry] = {}
    prices, known = {}, dict(before.events)
    ended_at = {event.id: min(event.modified_at or now, now) for event, _ in listed}
    for event, request in listed:
        pieces = {
            _daemon_id(event.id, piece): Entry(source=event.id, start=start, end=end)
            for piece, (start, end) in enumerate(request.spans)
        }
        if event.status == "cancelled":  # the daemon may know it even if the ledger was lost
            known = {name: _ended(entry, entry.start) for name, entry in pieces.items()} | known
        elif event.status != "completed" or event.period.end is not None:
            events |= pieces
            if request.prices:
                prices[event.id] = min(request.prices), request.prices_end
    still_on = {entry.source for entry in events.values()}
    for name, entry in known.items():
        if name in events or entry.end < now - _KEPT_AFTER_THE_END:
            continue
        # A piece dropped from a modified event may overlap its new pieces, so cancel all of it.
        at = entry.start if entry.source in still_on else ended_at.get(entry.source, now)
        events[name] = _ended(entry, at)
    return Ledger(events=events, prices=prices)


def withdrawn_prices(before: Ledger, after: Ledger, now: float) -> list[Span]:
    """The future price spans of events that have been removed or moved."""
    gone = (span for name, span in before.prices.items() if after.prices.get(name) != span)
    return [(max(start, int(now)), end) for start, end in gone if end > now]
