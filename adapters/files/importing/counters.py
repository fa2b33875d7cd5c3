"""Recognises running counters, and finds their false readings."""

import numpy as np

from adapters.files.importing.resetting_counters import reset_schedule_of
from adapters.files.tables.signal import Signal
from adapters.files.tables.stamps import Seconds
from controller.calendar import DAY, Array, Mask
from controller.plant.validity import runs, usual_high

_JUMP = 10.0
_CATCH_UP = 1.75
_FALSE_PEAK = 1.25
_FEWEST_RISES_DESPITE_INTERVALS = 100
_LONGEST_EXCURSION = 20
"""Measured as a number of jumps and drops."""


def looks_like_counter(signal: Signal) -> bool | None:
    """A counter only rises, apart from resets and dropouts. None means that it is unclear."""
    values = signal.values
    changes = np.diff(values[np.isfinite(values) & (values != 0)])
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if signal.per_interval and (falls or rises < _FEWEST_RISES_DESPITE_INTERVALS):
        return False
    if (rises >= 4 and rises >= 7 * falls) or reset_schedule_of(signal):
        return True
    return False if falls > 0.3 * rises or (len(changes) and not rises + falls) else None


def _zero_dropouts(counts: Array) -> Mask:
    """Zeros after which the count goes on from where it was."""
    found = np.zeros(len(counts), dtype=bool)
    for start, end in zip(*runs(counts == 0), strict=True):
        if start and end < len(counts) and counts[end] >= counts[start - 1]:
            found[start:end] = True
    return found


def _excursions(seconds: Seconds, counts: Array) -> Mask:
    """Readings between a leap away and a leap back to where the count should be."""
    found = np.zeros(len(counts), dtype=bool)
    rates = np.diff(counts) / np.diff(seconds)
    rising = rates[rates > 0]
    fastest = _JUMP * usual_high(rising[rising <= 100 * np.median(rising)]) if len(rising) else 0.0
    leaps = np.flatnonzero((rates < 0) | (rates > fastest)) + 1
    for number, start in enumerate(leaps):
        if found[start - 1]:
            continue
        for end in leaps[number + 1 : number + _LONGEST_EXCURSION]:
            gain = counts[end] - counts[start - 1]
            returns = (rates[start - 1] < 0) != (rates[end - 1] < 0)
            if returns and 0 <= gain <= fastest * (seconds[end] - seconds[start - 1]):
                found[start:end] = True
                break
    return found


def _small_glitches(seconds: Seconds, counts: Array) -> Mask:
    """Readings a little too low or too high, which would leave a false peak beside their fall.

    A count that steps back and goes on at its usual pace has no such readings: that is a reset.
    """
    found = np.zeros(len(counts), dtype=bool)
    rates = np.diff(counts) / np.diff(seconds)
    for low in np.flatnonzero(rates < 0) + 1:
        if found[low] or counts[low] < counts[low - 1] / 2:
            continue
        around = np.append(rates[max(0, low - 5) : low - 1], rates[low : low + 4])
        usual = np.median(np.maximum(around, 0)) if len(around) else 0.0
        first, last = np.searchsorted(seconds, seconds[low] + np.array([-DAY, DAY]))
        # The first reading that is back up to the count before the fall, and the first above it.
        back = low + np.argmax(counts[low : last + 1] >= counts[low - 1])
        high = low - np.argmax(counts[min(first, low - 1) : low][::-1] <= counts[low])
        if back > low and (later := rates[back - 1 : back + 3]).max() > _CATCH_UP * usual > 0:
            back += later.argmax()
        catch_up = rates[back - 1] if back > low else -1.0
        overshoot = rates[high - 1] if high < low else -1.0
        if max(catch_up, overshoot) >= _FALSE_PEAK * usual:
            found[slice(low, back) if catch_up >= overshoot else slice(high, low)] = True
    return found


def _stalls(seconds: Seconds, counts: Array) -> Mask:
    """Finds a count that sticks and then catches up at once, unlike that of an idle plant."""
    found = np.zeros(len(counts), dtype=bool)
    gains = np.diff(counts)
    if not (gains > 0).any():
        return found
    rates, tick = gains / np.diff(seconds), gains[gains > 0].min()
    step = np.median(np.diff(seconds))
    starts, ends = runs(gains == 0)
    # A coarse counter repeats itself between single ticks.
    suspect = np.append(gains, 0.0)[ends] > 1.5 * tick
    for start, end in zip(starts[suspect], ends[suspect], strict=True):
        sides = (rates[max(0, start - 3) : start], rates[end + 1 : end + 4])
        usual = max((float(np.median(side)) for side in sides if len(side)), default=0.0)
        owed = max(_CATCH_UP * step, step + (seconds[end] - seconds[start]) / 4)
        found[start + 1 : end + 1] = gains[end] > usual * owed > 0
    return found


def false_counts(seconds: Seconds, counts: Array) -> dict[str, Mask]:
    """Once these readings are removed, the count's gain is spread over the time that it took."""
    dropout, stall = np.zeros((2, len(counts)), dtype=bool)
    good = np.flatnonzero(np.isfinite(counts))
    dropout[good] = _zero_dropouts(counts[good])
    good = good[~dropout[good]]
    for rule in (_excursions, _small_glitches):
        dropout[good] = rule(seconds[good], counts[good])
        good = good[~dropout[good]]
    stall[good] = _stalls(seconds[good], counts[good])
    return {"counter_dropout": dropout, "counter_stall": stall}
