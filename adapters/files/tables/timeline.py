"""When each row's interval starts, in UTC."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from adapters.files.tables.clock import Clock
from adapters.files.tables.columns import Columns
from adapters.files.tables.options import MAX_YEARS
from adapters.files.tables.stamps import Seconds, Stamps
from adapters.files.tables.time_columns import says_end
from controller.calendar import DAY, HOUR, Mask


@dataclass(frozen=True)
class Timeline:
    rows: NDArray[np.intp]
    """The table's rows in order of time, without the empty ones of a skipped hour."""
    seconds: Seconds
    end_stamped: bool
    ranges: bool


def usual_step(seconds: Seconds) -> int:
    """The usual time between sorted stamps. A lone stamp counts as an hour."""
    steps = np.diff(seconds)
    if len(steps) and steps[0] > 0 and np.mean(steps == steps[0]) > 0.5:  # Spares a sort.
        return int(steps[0])
    steps = steps[steps > 0]
    return int(np.quantile(steps, 0.5, method="lower")) if len(steps) else HOUR


def _ends_intervals(table: Columns, columns: Sequence[str], clock: Clock) -> bool:
    if table.options.stamps:
        return table.options.stamps == "end"
    if ends := clock.stamps.ends_at_24 or any(map(says_end, columns)):
        table.options.note(
            f"{table.path}: by their heading or their hour 24, times mark the ends of intervals. "
            "If not, use `cefctl import --stamps start`."
        )
    return ends


def _count_through_changes(
    stamps: Stamps, series: NDArray[np.intp], seconds: Seconds, skipped: Mask
) -> None:
    """Markets number a clock-change day's 23 or 25 hours, or their parts, from its midnight."""
    if stamps.midnights is None:
        return
    hours = (stamps.wall - stamps.midnights) / HOUR
    changing = (hours == 25) | skipped
    for midnight, tag in set(zip(stamps.midnights[changing], series[changing], strict=True)):
        rows = np.flatnonzero((stamps.midnights == midnight) & (series == tag))
        rows = rows[np.argsort(hours[rows])]
        elapsed = stamps.wall[rows] - midnight
        if hours[rows[-1]] in (23, 25) and (np.diff(elapsed) == elapsed[0]).all():
            seconds[rows], skipped[rows] = seconds[rows[0]] + elapsed - elapsed[0], False


def _check_span(table: Columns, column: str, rows: NDArray[np.intp], seconds: Seconds) -> None:
    if len(rows) and seconds[-1] - seconds[0] > MAX_YEARS * 366 * DAY:
        middle = seconds[len(rows) // 2]
        stray = rows[0] if middle - seconds[0] > seconds[-1] - middle else rows[-1]
        problem = f"makes the file span over the limit of {MAX_YEARS} years. Correct or split it."
        raise table.error(stray, column, problem)


def read_timeline(
    table: Columns,
    columns: Sequence[str],
    zone: tzinfo | None,
    series: NDArray[np.intp],
    is_empty: Callable[[int], bool],
) -> Timeline:
    """If the times can be read in several ways, picks the one that best fits the clock changes."""
    clock = Clock(table, columns, zone)
    ends = _ends_intervals(table, columns, clock)
    readings = [(choice, *found) for choice, found in enumerate(clock.utc(0, series))]
    if ends:
        # "Hour ending 2" may name the hour that starts at 1, even on a night without a 2:00.
        step = min(usual_step(np.sort(clock.stamps.wall)), HOUR)
        shifted = enumerate(clock.utc(-step, series))
        readings += [(choice, seconds + step, skipped) for choice, (seconds, skipped) in shifted]
        _count_through_changes(clock.stamps, series, *readings[len(readings) // 2][1:])

    def lost(skipped: Mask) -> list[int]:
        return [int(row) for row in np.flatnonzero(skipped) if not is_empty(int(row))]

    def flaws(reading: tuple[int, Seconds, Mask]) -> tuple[int, int]:
        steps = np.diff(np.sort(reading[1][~reading[2] & (series == np.bincount(series).argmax())]))
        return len(lost(reading[2])), int((steps != np.median(steps)).sum()) if len(steps) else 0

    choice, seconds, skipped = min(readings, key=flaws) if len(readings) > 1 else readings[0]
    if rows_lost := lost(skipped):
        raise clock.skipped_time_error(rows_lost[0])
    if meaning := clock.describe(choice):
        table.options.note(f"{table.path}: {meaning}")
    rows = np.flatnonzero(~skipped)
    if skipped.any() or (seconds[1:] < seconds[:-1]).any():  # Else spare a large file the copies.
        rows = rows[np.argsort(seconds[rows], kind="stable")]
        seconds = seconds[rows]
    _check_span(table, columns[0], rows, seconds)
    return Timeline(rows, seconds, ends, clock.stamps.ranges)
