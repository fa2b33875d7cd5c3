"""Counters that start again from zero on a schedule, such as each hour or each day."""

from dataclasses import dataclass

import numpy as np

from adapters.files.tables.signal import Signal
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.timeline import usual_step
from controller.calendar import HOUR, Array

_USUAL_SHARE = 0.7


@dataclass(frozen=True)
class ResetSchedule:
    period: int
    first_reading: int
    """The time of the first reading in one of the periods."""
    is_read_before: bool
    """Whether each period's total is read before the reset. If not, its last increment is lost."""


def reset_schedule_of(signal: Signal) -> ResetSchedule | None:
    """Detects scheduled resets: regular falls to about one interval's gain or to about zero."""
    known = np.isfinite(signal.values)
    gains = np.diff(counts := signal.values[known])
    falls = np.flatnonzero(gains[:-1] < 0) + 1
    if len(falls) < 2:
        return None
    times, fresh, following = signal.seconds[known][falls], counts[falls], gains[falls]
    period, readings = 300 * round(usual_step(times) / 300), np.median(np.diff(falls))
    is_regular = period and np.mean(np.diff(falls) == readings) >= _USUAL_SHARE
    is_gain = (fresh > 0.6 * following) & (fresh < 1.5 * following)
    is_read_before = bool(is_gain.sum() >= max(2, _USUAL_SHARE * np.sum(fresh > 0)))
    if is_read_before:  # Interval energies that alternate look like two readings a period.
        is_cleared = readings > 2 or period == HOUR
    else:
        is_near_zero = np.mean(fresh < 0.3 * following) >= _USUAL_SHARE
        is_cleared = is_near_zero and readings > 2 and period <= HOUR
    if not (is_regular and is_cleared):
        return None
    return ResetSchedule(period, int(times[len(times) // 2]), is_read_before)


def running_total(signal: Signal, schedule: ResetSchedule | None) -> tuple[Seconds, Array]:
    """Rebuilds the count as if it were never reset, where the readings allow that."""
    if schedule is None or not schedule.is_read_before:
        return signal.seconds, signal.values
    known = np.isfinite(signal.values)
    times, counts, step = signal.seconds[known], signal.values[known], usual_step(signal.seconds)
    half = schedule.period // 2
    off_time = np.abs((times - schedule.first_reading + half) % schedule.period - half)
    if schedule.period <= HOUR:  # A busy period's first reading may exceed a quiet one's last.
        is_first = off_time < step / 2
    else:  # Summer time moves midnight.
        is_first = (off_time <= HOUR) & (np.diff(counts, prepend=counts[0]) < 0) & (counts > 0)
    follows = np.diff(times, prepend=times[0]) < 1.5 * step
    totals = signal.values.copy()
    totals[known] += np.cumsum(np.where(is_first & follows, np.append(0.0, counts[:-1]), 0.0))
    if is_first[0] and known[0]:  # The file starts with a period, so with a count of zero.
        return np.append(times[0] - step, signal.seconds), np.append(0.0, totals)
    return signal.seconds, totals
