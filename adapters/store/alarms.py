"""Every alarm that was raised, and who acknowledged it."""

from dataclasses import astuple, dataclass

from adapters.store.files import Database


@dataclass(frozen=True)
class AlarmRecord:
    id: int
    name: str
    severity: str
    """`warning` or `critical`: the worst that it reached."""
    message: str
    time: float
    """When it began, by the daemon's clock. The other times are by the host's."""
    began: float
    ended: float | None = None
    acknowledged_at: float | None = None
    acknowledged_by: str | None = None


def put(db: Database, record: AlarmRecord) -> None:
    db.execute("INSERT OR REPLACE INTO alarms VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", astuple(record))


def newest(db: Database, count: int = -1) -> list[AlarmRecord]:
    """The latest first; all of them by default."""
    rows = db.execute("SELECT * FROM alarms ORDER BY id DESC LIMIT ?", (count,))
    return [AlarmRecord(*row) for row in rows]


def lasting_into(db: Database, moment: float) -> list[AlarmRecord]:
    """Those that had not ended by then, oldest first."""
    if not db.execute("PRAGMA table_info(alarms)").fetchone():  # format 1, opened only to read
        return []
    rows = db.execute(
        "SELECT * FROM alarms WHERE ended IS NULL OR ended >= ? ORDER BY id", (moment,)
    )
    return [AlarmRecord(*row) for row in rows]
