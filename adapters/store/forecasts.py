"""Taking back what a forecast said."""

from adapters.store.files import Database


def withdraw_span(db: Database, series: str, start: float, end: float) -> int:
    """The end is excluded. Returns how many values there were."""
    delete = "DELETE FROM readings WHERE series = ? AND time >= ? AND time < ?"
    return db.execute(delete, (series, start, end)).rowcount
