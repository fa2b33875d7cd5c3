"""What a series would be under a clear sky, found from its own best recent days.

Every table has a row for each day, from one solar midnight to the next, and NaN where unknown.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forecasting.solar.sun import STANDARD_IRRADIANCE
from forecasting.types import Array

WINDOW_DAYS = 21
_QUANTILE = 0.93
_LOW_SUN = 0.03
"""A share of the highest irradiance. Ratios to anything less are mostly noise."""
_DOUBT_DAYS = 6.0
"""Over about this many days, readings take over from the rating and the sun's geometry."""
_CLEAR = 0.9


def upper_quantile(values: Array) -> Array:
    """Along the last axis, and NaN if no value is known. Far faster than `nanquantile`."""
    count = np.isfinite(values).sum(axis=-1, keepdims=True)
    place = np.rint(_QUANTILE * np.maximum(count - 1, 0)).astype(int)
    return np.take_along_axis(np.sort(values, axis=-1), place, axis=-1)[..., 0]


def clear_sky_curve(measured: Array, today: int, geometry: Array | None, rated: float) -> Array:
    """Each day's curve comes from the days before it, so that past departures from the curve are
    as large as future ones. `rated` is what is expected at the standard irradiance."""
    days_seen = np.isfinite(measured).sum() / measured.shape[1]
    # A few days may all have been cloudy, so they do not yet show that the array is below rating.
    doubt = np.exp(-days_seen / _DOUBT_DAYS)
    if geometry is None:
        curve = np.nan_to_num(_envelope(measured, today))
        return np.asarray(curve * (1 + doubt * max(rated / (curve.max() or np.inf) - 1, 0.0)))
    rated /= STANDARD_IRRADIANCE
    low_sun = _LOW_SUN * geometry.max()
    ratios = measured / np.where(geometry > 0, geometry + low_sun, np.nan)
    high_sun = ratios[geometry > geometry.max() / 2][:, None]
    overall = float(upper_quantile(high_sun.T)[0]) if np.isfinite(high_sun).any() else rated
    overall += doubt * max(rated - overall, 0.0)
    # Each time of day has its own ratio, which takes in shade and a wrong tilt or azimuth.
    own = _envelope(ratios, today)
    trust = 1 - np.exp(-((days_seen / _DOUBT_DAYS) ** 2))
    ratio = np.where(np.isnan(own), overall, trust * own + (1 - trust) * overall)
    # This undoes the addition of `low_sun`, except that it still falls to zero with the sun.
    return np.asarray(ratio * np.sqrt(geometry * (geometry + 2 * low_sun)))


def _envelope(values: Array, today: int) -> Array:
    """The first days have too few before them, so they share the first full window."""
    first = int(np.isfinite(values).any(axis=1).argmax())
    seen = values[first : today + 1]
    size = min(WINDOW_DAYS, len(seen))
    windows = upper_quantile(sliding_window_view(seen, size, axis=0))
    # A long gap in the readings leaves the curve as it was before the gap.
    latest = np.where(np.isfinite(windows), np.arange(len(windows))[:, None], 0)
    windows = np.take_along_axis(windows, np.maximum.accumulate(latest, axis=0), axis=0)
    return windows[np.clip(np.arange(len(values)) - first - size, 0, len(windows) - 1)]


def uncurtailed(measured: Array, curve: Array) -> Array:
    """Takes curtailment out of the readings, so that it is not mistaken for cloud."""
    peak = curve.max(axis=1, keepdims=True)
    known, bright = np.isfinite(measured), curve > peak / 4
    # No cloud is dark enough to stop an array. A second such day is taken as snow or a fault.
    stopped = bright & (measured <= 0.005 * curve)
    all_day = stopped.any(axis=1) & (stopped == (bright & known)).all(axis=1)
    lasting = all_day & np.append(False, all_day[:-1])
    # A limit gives a day with clear shoulders and a flat top.
    highest = np.where(known, measured, 0.0).max(axis=1, keepdims=True)
    top, shoulders = known & (_CLEAR * curve > highest), known & bright & (curve <= highest)
    is_flat = (~top | (measured > 0.85 * highest)).all(axis=1)
    is_clear = shoulders.any(axis=1) & (~shoulders | (measured > _CLEAR * curve)).all(axis=1)
    limited = (is_flat & is_clear & top.any(axis=1))[:, None] & known & (curve > highest)
    return np.where(stopped & ~lasting[:, None], np.nan, np.where(limited, curve, measured))
