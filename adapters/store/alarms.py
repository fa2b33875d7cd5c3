"""Every alarm that was raised, and who acknowledged it."""

from dataclasses import astuple, dataclass

from adapters.store.files import Database


@dataclass(frozen=True)
class AlarmRecord:
    id: int
    name: str
    severity: str
    """The highest severity that the alarm reached: `warning` or `critical`."""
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
    """Returns the latest `count` alarms, or all of them by default, newest first."""
    rows = db.execute("SELECT * FROM alarms ORDER BY id DESC LIMIT ?", (count,))
    return [AlarmRecord(*row) for row in rows]


def active_since(db: Database, moment: float) -> list[AlarmRecord]:
    """Returns the alarms that had not ended by `moment`, oldest first."""
    if not db.execute("PRAGMA table_info(alarms)").fetchone():  # format 1, opened only to read
        return []
    query = "SELECT * FROM alarms WHERE ended IS NULL OR ended >= ? ORDER BY id"
    return [AlarmRecord(*row) for row in db.execute(query, (moment,))]
