"""Works out how long each value of a series holds.

The rule is the daemon's, in controller/plant/holding.py. A file states no `period`, so it is
inferred: the step of a schedule, or a day for a change-of-value log.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adapters.files.tables.signal import Signal
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.timeline import usual_step
from controller.calendar import DAY, HOUR, Array, Mask
from controller.plant import holding
from controller.plant.points import POSTED, TEMPERATURES

Rows = slice | NDArray[np.intp]

_QUARTER = HOUR // 4
_STEADY_SPELL = 3 * HOUR


@dataclass(frozen=True)
class Spans:
    rows: Rows
    """Which of the series' values are samples."""
    starts: Seconds
    ends: Seconds
    on_change: bool = False
    """Whether some values were held over a long gap, as they seem to be logged only on change."""


def _on_schedule(waits: Seconds, step: int) -> Mask:
    """Marks waits that match the usual step, or two neighbouring waits if the step changes."""
    same = np.pad(waits[1:] == waits[:-1], 2)
    steady = (same[:-3] & same[1:-2]) | (same[1:-2] & same[2:-1]) | (same[2:-1] & same[3:])
    return np.asarray((steady & (waits <= HOUR)) | ((waits >= 0.9 * step) & (waits <= 1.1 * step)))


def _keeps_schedule(starts: Seconds) -> bool:
    waits, step = np.diff(starts), usual_step(starts)
    if len(waits) < 2:
        return True
    timely = _on_schedule(waits, step)
    if step < _QUARTER:  # A burst of changes has many short waits, but they take little time.
        fills_most_time = 2 * waits[timely].sum() > waits[waits <= _STEADY_SPELL].sum()
        return bool(timely.mean() > 0.5 and fills_most_time)
    return bool(timely.mean() > 0.5 or (step <= HOUR and timely.mean() == 0.5))


def _has_daily_gaps(starts: Seconds, waits: Seconds, step: int) -> bool:
    """Gaps at the same time on most days mean steady nights, since outages are irregular."""
    silent = np.flatnonzero((waits > max(_STEADY_SPELL, 1.5 * step)) & (waits < DAY))
    if len(silent) < max(2, (starts[-1] - starts[0]) / DAY / 2):
        return False
    covered = (HOUR * np.arange(24) - starts[silent, None]) % DAY < waits[silent, None]
    return bool(covered.mean(axis=0).max() >= 0.75)


def _seldom_repeats(values: Array, waits: Seconds) -> bool:
    """A change-of-value log repeats a value only after a long time, as a heartbeat."""
    repeats = (values[1:] == values[:-1]) & (waits <= HOUR)
    return bool(repeats.sum() <= max(1, 0.1 * len(values)))


def _sample_rows(point: str, starts: Seconds, values: Array) -> tuple[Rows, bool]:
    """The rows that belong to the series, and whether it is logged on a schedule.

    Where series with different times share a table, a blank means that the row belongs to another.
    """
    is_regular, known = _keeps_schedule(starts), ~np.isnan(values)
    count, before_blank = known.sum(), np.sum(known[:-1] & ~known[1:])
    if not is_regular and before_blank > 0.1 * count:
        return np.flatnonzero(known), bool(count > 4 and _keeps_schedule(starts[known]))
    is_sparse = count >= 4 and before_blank > 0.6 * count
    if is_sparse and (point in POSTED or usual_step(starts[known]) <= HOUR):
        return np.flatnonzero(known), _keeps_schedule(starts[known])
    return slice(None), is_regular


def _scheduled_ends(starts: Seconds, waits: Seconds, step: int) -> Seconds:
    """A sample holds until the next, unless that is so late that some are missing between."""
    if not len(waits):
        return starts + step
    timely = _on_schedule(waits, step)
    last = waits[-1] if timely[-1] and abs(waits[-1] - step) > 0.1 * step else step
    lengths = np.where(timely | (waits < 1.5 * step), waits, step)
    return np.asarray(starts + np.append(lengths, last))


def _stated_ends(starts: Seconds, lengths: Seconds) -> Seconds:
    """Some utilities end an interval a second early."""
    waits = np.diff(starts, append=starts[-1] + lengths[-1] + (lengths[-1] % 60 == 59))
    return starts + np.where(waits <= lengths + 1, waits, lengths)


def _held(point: str, starts: Seconds, values: Array, last: int) -> tuple[Seconds, Seconds]:
    """Applies the rule for no `period`. A meter's last sample holds for `last` seconds."""
    held = holding.held(point, starts.astype(float), values, None)
    starts, ends = held.starts.astype(np.int64), held.ends.astype(np.int64)
    if point not in POSTED or last > HOUR:
        ends[-1] = starts[-1] + last
    return starts, ends


def spans_of(signal: Signal, point: str, logged: str = "") -> Spans:
    """`logged` is `on-change`, `scheduled`, `interval` (never held for long), or "" to infer."""
    times = signal.starts()
    if signal.lengths is not None and signal.lengths.all():
        return Spans(slice(None), times, _stated_ends(times, signal.lengths))
    rows: Rows = slice(None)
    if not (is_regular := logged == "scheduled"):
        rows, is_regular = _sample_rows(point, times, signal.values)
    starts, values = times[rows], signal.values[rows]
    waits, step = np.diff(starts), usual_step(starts)
    if logged or signal.end_stamped or signal.per_interval:
        on_change = is_unlimited = logged == "on-change"
    else:
        is_unlimited = point in POSTED and step > HOUR and len(waits) > 1
        has_silences = not is_regular or _has_daily_gaps(starts, waits, step)
        on_change = is_unlimited or (has_silences and _seldom_repeats(values, waits))
    if not on_change and (is_regular or step > _STEADY_SPELL or (logged and step >= HOUR)):
        return Spans(rows, starts, _scheduled_ends(starts, waits, step))
    starts, ends = _held(point, starts, values, step if is_regular else min(step, HOUR))
    if not on_change:
        return Spans(rows, starts, ends)
    has_blank_tail = times[-1] > starts[-1]
    following = np.append(starts[1:], times[-1] + usual_step(times) if has_blank_tail else ends[-1])
    is_off = (values == 0) & (point not in TEMPERATURES)
    in_reach = following - starts <= max(DAY, 1.5 * step, holding.reach(point, None))
    ends = np.where(is_unlimited | is_off | in_reach, following, ends)
    return Spans(rows, starts, ends, bool(logged or (ends - starts > HOUR).any()))
