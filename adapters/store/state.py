"""Named values and the programmes' events."""

from typing import Any, TypeVar

from adapters.store import codec
from adapters.store.files import Database
from controller.market.programs.events import DEFAULT_PROGRAM, Event

Value = TypeVar("Value")

_NOTICES_KEPT = 200


def put(db: Database, name: str, value: Any) -> None:
    db.execute("INSERT OR REPLACE INTO state VALUES (?, ?)", (name, codec.dumps(value)))


def get(db: Database, name: str, kind: type[Value]) -> Value | None:
    row = db.execute("SELECT value FROM state WHERE name = ?", (name,)).fetchone()
    return None if row is None else codec.loads(kind, row[0])


def reserve_ids(db: Database, counter: str, count: int = 1) -> int:
    """Reserves `count` numbers that were never used before, and returns the first."""
    first = get(db, counter, int) or 1
    put(db, counter, first + count)
    return first


def record_notice(db: Database, notice: Event | str) -> bool:
    """Records an event or a cancelled id. Returns False if it repeats a recent notice."""
    plain: Any = notice
    if isinstance(notice, Event) and notice.program == DEFAULT_PROGRAM:  # as format 1 noted it
        plain = {"id": notice.id, "start": notice.start, "end": notice.end}
    text, heard = codec.dumps(plain), get(db, "notices", tuple[str, ...]) or ()
    put(db, "notices", (*(other for other in heard[-_NOTICES_KEPT:] if other != text), text))
    return text not in heard


def put_event(db: Database, event: Event) -> bool:
    """Adds or replaces the event with that id. Returns False if nothing changed."""
    row = (event.id, event.start, event.end, event.program)
    if db.execute("SELECT * FROM events WHERE id = ?", (event.id,)).fetchone() == row:
        return False
    db.execute("INSERT OR REPLACE INTO events VALUES (?, ?, ?, ?)", row)
    return True


def cancel_event(db: Database, event_id: str) -> bool:
    return db.execute("DELETE FROM events WHERE id = ?", (event_id,)).rowcount > 0


def events(db: Database) -> tuple[Event, ...]:
    return tuple(Event(*row) for row in db.execute("SELECT * FROM events ORDER BY start, id"))
