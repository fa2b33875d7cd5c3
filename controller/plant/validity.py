"""Which readings are suspect. The importer and the daemon share these rules.

Values are in internal units and in order of time, `times` are epoch seconds, and each rule returns
a mask that is true for a bad reading. NaN is unknown, which only `impossible` objects to. On a
trailing window, the last element of a mask judges the newest reading.
"""

from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from controller.calendar import DAY, HOUR, Array, Mask
from controller.plant.networks import THERMAL
from controller.plant.points import LOADS, POSTED, TEMPERATURES, point_of

_ZERO_DRIFT = 0.02
_WILD_FACTORS = {**dict.fromkeys(THERMAL, 3.0), "electric": 2.0, "grid": 2.0, "plant": 3.0}
_WILD_KELVIN = 20.0
_FEWEST_READINGS = 12
# (seconds, width of the band as a share of the level): the longer the run, the wider the band.
_FLAT_BANDS = ((6 * HOUR, 0.001), (DAY, 0.01))
_FLAT_KELVIN = 0.2


def usual_high(values: ArrayLike) -> float:
    """The size of a high but ordinary reading, ignoring outliers. It is 0 if there are none."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(sizes):
        return 0.0
    ordinary = sizes[sizes <= 10 * np.quantile(sizes, 0.9, method="lower")]
    return float(np.quantile(ordinary, 0.98, method="lower"))


def impossible(point: str, values: ArrayLike, size: float = 0.0) -> Mask:
    """Flags readings that are not finite, or are outside the point's range at any site.

    A meter at rest drifts, so a load or a level may lie below zero by 2% of its usual `size`.
    """
    low, high = point_of(point).limits
    if point_of(point).kind in ("load", "level") or point in ("plant", "generation"):
        low -= _ZERO_DRIFT * size
    readings = np.asarray(values, dtype=float)
    return np.asarray(~((readings >= low) & (readings <= high)))


def impossible_in_series(point: str, values: Array) -> Mask:
    """Like `impossible`, but takes the size from the series itself and accepts NaN."""
    possible = values[~impossible(point, values)]
    size = usual_high(possible)
    # Only a load that comes to rest drifts below zero; in any other, that is a fault.
    rests = np.sum(possible <= 0.1 * size) >= 0.01 * len(possible)
    return impossible(point, values, size if rests else 0.0) & ~np.isnan(values)


def outliers_against(point: str, values: ArrayLike, recent: ArrayLike, size: float = 0.0) -> Mask:
    """Flags readings far beyond both the `recent` good ones and `size`, a known normal value.

    Give the plant's capacity as `size`, or a load that starts after a quiet period is flagged.
    Prices really do spike, so they are never flagged.
    """
    readings, known = np.asarray(values, dtype=float), np.asarray(recent, dtype=float)
    known = known[np.isfinite(known)]
    enough = len(known) >= _FEWEST_READINGS
    if point in TEMPERATURES and enough:
        low, high = np.quantile(known, [0.02, 0.98])
        return np.asarray((readings < low - _WILD_KELVIN) | (readings > high + _WILD_KELVIN))
    scale = max(size, usual_high(known) if enough else 0.0)
    if point not in _WILD_FACTORS or not scale:
        return np.zeros(readings.shape, dtype=bool)
    return np.asarray(np.abs(readings) > _WILD_FACTORS[point] * scale)


def _median_of_five(readings: Array) -> Array:
    """The median around each reading but two at each end. It avoids sorting, which is slow."""
    a, b, own, c, d = np.lib.stride_tricks.sliding_window_view(readings, 5).T
    one = np.maximum(np.minimum(a, b), np.minimum(c, d))
    other = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.clip(own, np.minimum(one, other), np.maximum(one, other)))


def spikes(point: str, values: Array) -> Mask:
    """Flags one or two readings that jump away from their neighbours, but never the newest two."""
    found = np.zeros(len(values), dtype=bool)
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < _FEWEST_READINGS or point not in (*_WILD_FACTORS, *TEMPERATURES):
        return found
    readings = values[known]
    around = _median_of_five(readings)
    change = float(np.quantile(np.abs(np.diff(readings)), 0.9))
    # A machine that trips or starts moves cooling or heating further than anything moves power.
    share = 0.7 if point in THERMAL else 0.35
    least = _WILD_KELVIN / 2 if point in TEMPERATURES else share * usual_high(readings)
    leaps = np.abs(readings[2:-2] - around)
    found[known[2:-2]] = leaps > max(least, 6 * change)
    if point == "electric":  # A campus never sheds most of its load for one reading.
        found[known[2:-2]] |= (readings[2:-2] < 0.4 * around) & (leaps > 3 * change)
    # If there are this many spikes, the load really does pulse.
    return found if found.sum() <= max(3, 0.03 * len(known)) else np.zeros_like(found)


def runs(mask: Mask) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each run of true starts, and the position after its end."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[0::2], edges[1::2]


def _flat(readings: Array, count: int, band: Array | float) -> Mask:
    """Flags each stretch of `count` readings within `band`, except its first, which was valid."""
    # A few readings of each stretch rule most series out, at a fraction of the cost.
    lasts, bands = np.arange(count - 1, len(readings)), np.broadcast_to(band, len(readings))
    for back in (count - 1, count // 2, count // 4, 3 * count // 4):
        lasts = lasts[np.abs(readings[lasts] - readings[lasts - back]) <= bands[lasts]]
    if not len(lasts):
        return np.zeros(len(readings), dtype=bool)
    window = pd.Series(readings).rolling(count)
    ends = np.flatnonzero((window.max() - window.min()).to_numpy() <= band)
    marks = np.zeros(len(readings) + 1, dtype=np.int32)
    marks[ends - count + 2] += 1
    marks[ends + 1] -= 1
    return np.cumsum(marks[:-1]) > 0


def _resolution(readings: Array) -> float:
    changes = np.abs(np.diff(readings))
    changes = changes[changes > 0]
    return float(changes.min()) if len(changes) >= _FEWEST_READINGS else 0.0


def stuck(
    point: str, times: ArrayLike, values: Array, resting: Sequence[float] | None = None
) -> Mask:
    """Flags a frozen or dead sensor: one that stays within 0.1% for six hours, or 1% for a day.

    A load at zero is for `dead_zeros` to judge, and prices and carbon may be flat. The grid and
    the tanks are steered flat on purpose: they are stuck only within 0.1% for a day, away from the
    `resting` levels (the peak, a tank's limits; by default the highest and lowest reading).
    """
    found = np.zeros(len(values), dtype=bool)
    known = np.flatnonzero(np.isfinite(values))
    if point in POSTED or len(known) < 6:
        return found
    readings, level = values[known], np.abs(values[known])
    instants = np.asarray(times, dtype=float)[known]
    step = max(1.0, float(np.median(np.diff(instants))))

    def flat(seconds: int, band: Array | float) -> Mask:
        mask = _flat(readings, max(6, round(seconds / step)), band)
        # Extra reports would reach the count early, so the full time must also have passed.
        firsts, afters = runs(mask)
        lasted = instants[afters - 1] - instants[firsts - 1] > seconds - 1.5 * step
        mask[mask] = np.repeat(lasted, afters - firsts)
        return mask

    if point in TEMPERATURES:
        found[known] = flat(DAY, _FLAT_KELVIN)
    elif point in ("solar", "irradiance"):  # flat all night, and for hours at an inverter's limit
        found[known] = flat(DAY, _FLAT_BANDS[1][1] * level) & (level > 0)
    elif point in LOADS:
        brief, long = (flat(seconds, share * level) for seconds, share in _FLAT_BANDS)
        # A healthy meter with coarse resolution can repeat itself for hours.
        fine = level > 50 * _resolution(readings)
        found[known] = ((brief & fine) | long) & (level > 0)
    else:
        rests = np.array([readings.min(), readings.max()] if resting is None else resting)
        away = (np.abs(readings[:, None] - rests) > 0.02 * level.max()).all(axis=1)
        found[known] = flat(DAY, _FLAT_BANDS[0][1] * level) & away
    return found


def dead_zeros(point: str, times: ArrayLike, values: Array) -> Mask:
    """Flags sudden drops to zero and back, in a load that is seldom really zero.

    A load that fades to zero, that is switched off most weeks, or (for cooling and heating) that
    stays off for over a week is really zero.
    """
    found = np.zeros(len(values), dtype=bool)
    known = np.flatnonzero(np.isfinite(values))
    readings = values[known]
    live = readings[readings != 0]
    if point not in _WILD_FACTORS or len(live) < 3:
        return found
    seconds = np.asarray(times, dtype=float)[known]
    starts, ends = runs(readings == 0)
    days = len(np.unique(seconds[starts] // DAY))
    habit = days >= max(3, 0.1 * (seconds[-1] - seconds[0]) / DAY) and len(live) < 0.9 * len(known)
    if habit and point != "electric":
        return found
    clear = max(3 * np.median(np.abs(np.diff(live))), 0.1 * np.median(np.abs(live)))
    sides = np.concatenate([[np.inf], readings, [np.inf]])
    dead = np.minimum(sides[starts], sides[ends + 1]) > clear
    if point in THERMAL:
        dead &= seconds[ends - 1] - seconds[starts] < 7 * DAY
    for start, end in zip(starts[dead], ends[dead], strict=True):
        found[known[start:end]] = True
    return found


def faults(
    point: str, times: ArrayLike, values: Array, skip: Collection[str] = ()
) -> dict[str, Mask]:
    """Applies every rule to a whole series: `impossible`, `wild`, `dead_zero` and `frozen`.

    A reading is listed under the first rule that it breaks. `skip` names rules to leave out;
    `spike` leaves out only that part of `wild`.
    """
    left = np.array(values, dtype=float)

    def apply(name: str, rule: Callable[[], Mask]) -> Mask:
        mask = np.zeros(len(left), dtype=bool) if name in skip else rule() & ~np.isnan(left)
        left[mask] = np.nan
        return mask

    found = {
        "impossible": apply("impossible", lambda: impossible_in_series(point, left)),
        "wild": apply("wild", lambda: outliers_against(point, left, left)),
        "dead_zero": apply("dead_zero", lambda: dead_zeros(point, times, left)),
    }
    if "spike" not in skip:
        found["wild"] |= apply("wild", lambda: spikes(point, left) & (left != 0))
    return found | {"frozen": apply("frozen", lambda: stuck(point, times, left))}
