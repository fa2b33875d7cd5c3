"""Raw readings. A correction is stored beside the original, in case it proves an outlier."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adapters.store import state
from adapters.store.files import Database
from controller.calendar import Array, Ints, Mask

QUARTER = 900
"""Every control step is made of whole quarter hours."""


@dataclass(frozen=True)
class StoredReadings:
    """One series' readings, in time order."""

    times: Array
    values: Array
    arrivals: Array

    def where(self, chosen: Mask | Ints) -> "StoredReadings":
        return StoredReadings(self.times[chosen], self.values[chosen], self.arrivals[chosen])

    def corrected(self) -> "StoredReadings":
        """Of several readings with the same time, keeps only the last to arrive."""
        ordered = self.where(np.lexsort((self.arrivals, self.times)))
        return ordered.where(np.diff(ordered.times, append=np.inf) > 0)


def add(
    db: Database,
    series: str,
    times: Sequence[float],
    values: Sequence[float],
    *,
    unsettles: bool = True,
) -> int:
    """Returns the number of duplicates. Clear `unsettles` for a series that has no intervals."""
    first = state.reserve_ids(db, "arrival", len(times))
    arrivals = range(first, first + len(times))
    rows = [(series, *row) for row in zip(times, values, arrivals, strict=True)]
    insert = "INSERT OR IGNORE INTO readings (series, time, value, arrival) VALUES (?, ?, ?, ?)"
    repeated = len(rows) - db.executemany(insert, rows).rowcount
    if repeated:
        renew = "UPDATE readings SET arrival = ?4 WHERE series = ?1 AND time = ?2 AND value = ?3"
        db.executemany(renew, rows)
    if unsettles:
        quarters = {(series, int(time // QUARTER * QUARTER)) for time in times}
        db.executemany("INSERT OR IGNORE INTO unsettled VALUES (?, ?)", quarters)
    return repeated


def not_yet_stored(
    db: Database, series: str, times: Sequence[float], values: Sequence[float]
) -> tuple[list[float], list[float]]:
    """The times and values of the readings that are not stored yet."""
    query = "SELECT 1 FROM readings WHERE series = ? AND time = ? AND value = ?"
    pairs = zip(times, values, strict=True)
    new = [pair for pair in pairs if not db.execute(query, (series, *pair)).fetchone()]
    return [time for time, _ in new], [value for _, value in new]


def differ(db: Database, series: str, times: Sequence[float], values: Sequence[float]) -> bool:
    """Whether any of these values differs from the latest one stored for its time."""
    query = "SELECT value FROM readings WHERE series = ? AND time = ? ORDER BY arrival DESC"
    pairs = zip(times, values, strict=True)
    return any(db.execute(query, (series, time)).fetchone() != (value,) for time, value in pairs)


def replace_span(
    db: Database, series: str, times: Sequence[float], values: Sequence[float]
) -> bool:
    """Replaces a forecast from its first time to its last. Returns whether anything changed."""
    where = "FROM readings WHERE series = ? AND time BETWEEN ? AND ?"
    span = (series, min(times), max(times))
    old = db.execute(f"SELECT time, value {where} ORDER BY arrival", span)
    if dict(old) == dict(zip(times, values, strict=True)):
        return False
    db.execute(f"DELETE {where}", span)
    add(db, series, times, values)
    return True


def between(db: Database, series: str, first: float, last: float) -> StoredReadings:
    """Both `first` and `last` are included."""
    query = "SELECT time, value, arrival FROM readings WHERE series = ? AND time BETWEEN ? AND ?"
    rows = db.execute(f"{query} ORDER BY time", (series, first, last))
    return StoredReadings(*np.fromiter(rows, dtype=(np.float64, 3)).T)


def around(db: Database, series: str, first: float, last: float, until: float) -> StoredReadings:
    """Like `between`, plus the nearest reading on either side, but none after `until`."""
    query = "SELECT min(time) FROM readings WHERE series = ? AND time >= ? AND NOT wild"
    before, (after,) = latest(db, series, first), db.execute(query, (series, last)).fetchone()
    return between(db, series, before[0] if before else first, min(after or last, until))


def same_since(db: Database, series: str, value: float, time: float, longest: float) -> float:
    """When the run of `value` up to `time` began, looking back `longest` seconds at most."""
    where = "FROM readings WHERE series = ?1 AND time <= ?3"
    other = f"SELECT max(time) {where} AND time >= ?4 AND value != ?2"
    query = f"SELECT min(time) {where} AND value = ?2 AND time >= coalesce(({other}), ?4)"
    return float(db.execute(query, (series, value, time, time - longest)).fetchone()[0])


def latest(db: Database, series: str, until: float) -> tuple[float, float] | None:
    """The time and value of the newest reading that is not marked as an outlier."""
    query = "SELECT time, value FROM readings WHERE series = ? AND time <= ? AND NOT wild"
    query += " ORDER BY time DESC, arrival DESC LIMIT 1"
    row: tuple[float, float] | None = db.execute(query, (series, until)).fetchone()
    return row


def mark_outliers(db: Database, series: str, wild: StoredReadings) -> int:
    """Returns how many were not marked before."""
    update = "UPDATE readings SET wild = 1 WHERE series = ? AND time = ? AND value = ? AND NOT wild"
    rows = [(series, *row) for row in zip(wild.times.tolist(), wild.values.tolist(), strict=True)]
    return db.executemany(update, rows).rowcount if rows else 0


def take_unsettled(db: Database, series: str, before: int) -> list[int]:
    """Returns and clears the quarter hours that have received new readings."""
    where, arguments = "FROM unsettled WHERE series = ? AND time < ?", (series, before)
    quarters = [time for (time,) in db.execute(f"SELECT time {where} ORDER BY time", arguments)]
    db.execute(f"DELETE {where}", arguments)
    return quarters


def mark_unsettled(db: Database, series: str, quarter: int) -> None:
    db.execute("INSERT OR IGNORE INTO unsettled VALUES (?, ?)", (series, quarter))


def add_unstamped(db: Database, series: str, value: float) -> None:
    row = (state.reserve_ids(db, "arrival"), series, value)
    db.execute("INSERT INTO unstamped VALUES (?, ?, ?)", row)


def take_unstamped(db: Database) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for series, value in db.execute("SELECT series, value FROM unstamped ORDER BY arrival"):
        found.setdefault(series, []).append(value)
    db.execute("DELETE FROM unstamped")
    return found
