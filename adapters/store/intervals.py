"""Each point's value in each interval. A change is a new row with a higher revision, so the past
can be read as any earlier step saw it."""

from dataclasses import dataclass

import numpy as np

from adapters.store.files import Database
from adapters.store.readings import QUARTER
from controller.calendar import HOUR, Array, Mask, Timeline

_LATEST = 2**62


@dataclass(frozen=True)
class Series:
    values: Array
    trusted: Mask
    """False where the value is unknown or set aside."""

    @property
    def usable(self) -> Array:
        return np.where(self.trusted, self.values, np.nan)

    def differs_from(self, other: "Series") -> Mask:
        same = (self.values == other.values) | (np.isnan(self.values) & np.isnan(other.values))
        return np.asarray(~same | (self.trusted != other.trusted))


def append(
    db: Database, point: str, timeline: Timeline, series: Series, changed: Mask, revision: int
) -> None:
    columns = (timeline.instants, series.values, series.trusted)
    rows = zip(*(column[changed].tolist() for column in columns), strict=True)
    db.executemany(
        "INSERT OR REPLACE INTO intervals VALUES (?, ?, ?, ?, ?, ?)",
        [(point, time, revision, timeline.step_seconds, *rest) for time, *rest in rows],
    )


def load(db: Database, point: str, timeline: Timeline, revision: int | None = None) -> Series:
    """Loads the values as of `revision`, or the latest. Rows of another step are resampled."""
    found = db.execute(
        "SELECT time, seconds, coalesce(value, 9e999), trusted FROM intervals "
        "WHERE point = ? AND time > ? AND time < ? AND revision <= ? ORDER BY revision",
        (point, timeline.start - HOUR, timeline.end, revision or _LATEST),
    )
    rows = np.fromiter(found, dtype=(np.float64, 4))
    lengths = rows[:, 1].astype(int) // QUARTER
    rows = np.repeat(rows, lengths, axis=0)
    within = np.arange(len(rows)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    places = (rows[:, 0].astype(np.int64) - timeline.start) // QUARTER + within
    shape = (timeline.count, timeline.step_seconds // QUARTER)
    inside = (places >= 0) & (places < shape[0] * shape[1])
    values, trusted = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
    values.flat[places[inside]] = np.where(np.isinf(rows[inside, 2]), np.nan, rows[inside, 2])
    trusted.flat[places[inside]] = rows[inside, 3] != 0
    highest = values.max(axis=1)
    is_whole = (highest == values.min(axis=1)) | point.endswith("_peak")
    merged = np.where(is_whole, highest, values.mean(axis=1))
    return Series(merged, np.asarray(trusted.all(axis=1)))
