"""Deletes old records. The outbox is never pruned."""

from functools import partial

from adapters.site.service import StoreSection
from adapters.store.database import Store
from adapters.store.files import Database

# A clock that jumps ahead by mistake deletes no data until it has lasted this many steps.
_STEPS_TO_AGREE = 48
_ROWS_AT_ONCE = 20_000


def _agreed_time(db: Database) -> int | None:
    recent = f"SELECT time FROM steps ORDER BY revision DESC LIMIT {_STEPS_TO_AGREE}"
    time, count = db.execute(f"SELECT min(time), count(*) FROM ({recent})").fetchone()
    return time if count == _STEPS_TO_AGREE else None


def _names(db: Database, table: str, key: str) -> list[str]:
    """Works like SELECT DISTINCT, but skips through the index."""
    names, following = [""], f"SELECT min({key}) FROM {table} WHERE {key} > ?"
    while name := db.execute(following, names[-1:]).fetchone()[0]:
        names.append(name)
    return names[1:]


def _drop_oldest(db: Database, table: str, key: str, name: str, before: float) -> int:
    # Backfill may be old on arrival, and must stay until a step has used it.
    unused = "SELECT coalesce(min(time), ?2) FROM unsettled WHERE series = ?1"
    where = f"FROM {table} WHERE {key} = ?1 AND time < min(?2, ({unused}))"
    if name.endswith(":available"):  # the last report applies until the next
        where += " AND time < (SELECT max(time) FROM readings WHERE series = ?1)"
    last = f"SELECT max(time) FROM (SELECT time {where} ORDER BY time LIMIT {_ROWS_AT_ONCE})"
    return db.execute(f"DELETE {where} AND time <= ({last})", (name, before)).rowcount


def prune(store: Store, keep: StoreSection) -> None:
    """Uses short transactions, so that no control step has to wait."""
    now = store.run(_agreed_time)
    if now is None:
        return
    ages = {("readings", "series"): keep.keep_readings, ("intervals", "point"): keep.keep_history}
    for (table, key), age in ages.items():
        for name in store.run(partial(_names, table=table, key=key)):
            drop = partial(_drop_oldest, table=table, key=key, name=name, before=now - age)
            while store.run(drop) >= _ROWS_AT_ONCE:
                pass

    def drop_records(db: Database) -> None:
        db.execute("DELETE FROM steps WHERE time < ?", (now - keep.keep_steps,))
        db.execute("DELETE FROM flexibility WHERE time < ?", (now - keep.keep_history,))
        db.execute("DELETE FROM alarms WHERE ended AND time < ?", (now - keep.keep_history,))
        db.execute("DELETE FROM events WHERE end < ?", (now - keep.keep_history,))

    store.run(drop_records)
