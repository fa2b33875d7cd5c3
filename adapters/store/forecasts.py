"""Withdrawal of forecast values."""

from adapters.store.files import Database


def withdraw_span(db: Database, series: str, start: float, end: float) -> int:
    """The end is excluded. Returns the number of values that were deleted."""
    delete = "DELETE FROM readings WHERE series = ? AND time >= ? AND time < ?"
    return db.execute(delete, (series, start, end)).rowcount
