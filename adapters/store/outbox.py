"""The queue of lines for InfluxDB. A line is removed only after InfluxDB has accepted it."""

from collections.abc import Sequence

from adapters.store import state
from adapters.store.files import Database

_LINES_PER_ROW = 1000


def add(db: Database, lines: Sequence[str]) -> None:
    for first in range(0, len(lines), _LINES_PER_ROW):
        row = (state.reserve_ids(db, "outbox"), "\n".join(lines[first : first + _LINES_PER_ROW]))
        db.execute("INSERT INTO outbox VALUES (?, ?)", row)


def oldest(db: Database, count: int) -> dict[int, str]:
    return dict(db.execute("SELECT id, lines FROM outbox ORDER BY id LIMIT ?", (count,)))


def remove(db: Database, ids: Sequence[int]) -> None:
    db.executemany("DELETE FROM outbox WHERE id = ?", [(key,) for key in ids])


def set_aside(db: Database, key: int, why: str) -> None:
    """Sets aside a batch that would always be refused, so that it does not block the rest."""
    keep = "INSERT OR REPLACE INTO outbox_refused SELECT id, lines, ? FROM outbox WHERE id = ?"
    db.execute(keep, (why, key))
    remove(db, [key])


def requeue_refused(db: Database) -> None:
    db.execute("INSERT OR REPLACE INTO outbox SELECT id, lines FROM outbox_refused")
    db.execute("DELETE FROM outbox_refused")


def counts(db: Database) -> tuple[int, int]:
    """Returns the numbers of waiting batches and of refused batches."""
    query = "SELECT (SELECT count(*) FROM outbox), (SELECT count(*) FROM outbox_refused)"
    waiting, refused = db.execute(query).fetchone()
    return waiting, refused
