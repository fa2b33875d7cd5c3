"""Running counters: telling one, and finding the readings that are no true count."""

import numpy as np

from adapters.files.tables.stamps import Seconds
from controller.calendar import Array, Mask
from controller.plant.validity import runs, usual_high

_JUMP = 10.0
_CATCH_UP = 1.75
_LONGEST_EXCURSION = 20
"""In jumps and drops."""


def looks_like_counter(values: Array) -> bool | None:
    """A counter rises but for resets and dropouts. None where the values could be either."""
    changes = np.diff(values[np.isfinite(values) & (values != 0)])
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if rises >= 4 and rises >= 7 * falls:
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


def _stalls(seconds: Seconds, counts: Array) -> Mask:
    """Repeats of a count that then catches up in one go. A plant that was off has no need to."""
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
    """Without these readings, the count's whole gain is spread over the time that it took."""
    dropout, stall = np.zeros((2, len(counts)), dtype=bool)
    good = np.flatnonzero(np.isfinite(counts))
    dropout[good] = _zero_dropouts(counts[good])
    good = good[~dropout[good]]
    dropout[good] = _excursions(seconds[good], counts[good])
    good = good[~dropout[good]]
    stall[good] = _stalls(seconds[good], counts[good])
    return {"counter_dropout": dropout, "counter_stall": stall}
