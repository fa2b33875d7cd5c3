"""The paper's two ways to hand out each window's shiftable energy (equation 6, section 3.3)."""

import numpy as np

from flexibility.arrays import Floats
from flexibility.devices.limits import ShiftBounds, in_windows

# The worst step has a grade of zero, but must still take load when the others are full.
_LEAST_GRADE = 1e-9


def penalty(signal: Floats) -> Floats:
    """Scales to 0..1 (equations 2 and 3), dividing by max - min so that negative values work."""
    spread = np.nanmax(signal) - np.nanmin(signal)
    return np.nan_to_num((signal - np.nanmin(signal)) / (spread or 1.0))


def _windows(bounds: ShiftBounds, penalties: Floats) -> tuple[Floats, Floats, Floats]:
    """Returns each step's grade and headroom, and each window's energy to allocate."""
    return (
        np.maximum(in_windows(1 - penalties, bounds.window), _LEAST_GRADE),
        in_windows(bounds.highest - bounds.lowest, bounds.window),
        in_windows(bounds.shiftable, bounds.window).sum(axis=1, keepdims=True),
    )


def _fill_level(grade: Floats, space: Floats, energy: Floats) -> Floats:
    """The factor at which `min(factor * grade, space)` sums to each window's energy."""
    order = np.argsort(space / grade, axis=1)
    grade, space = (np.take_along_axis(values, order, axis=1) for values in (grade, space))
    in_full_steps = np.cumsum(space, axis=1) - space
    open_grades = np.cumsum(grade[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(((energy - in_full_steps) / open_grades).max(axis=1, keepdims=True))


def _load(bounds: ShiftBounds, added: Floats) -> Floats:
    return bounds.lowest + added.ravel()[: len(bounds.lowest)]


def moderate(bounds: ShiftBounds, penalties: Floats) -> Floats:
    """Allocates in proportion to each step's grade. A full step's excess goes to the others."""
    grade, space, energy = _windows(bounds, penalties)
    return _load(bounds, np.minimum(_fill_level(grade, space, energy) * grade, space))


def extreme(bounds: ShiftBounds, penalties: Floats, portion_kw: float) -> Floats:
    """Allocates a fixed portion times the grade, best step first, in rounds until none is left."""
    grade, space, energy = _windows(bounds, penalties)
    whole_rounds = np.floor(_fill_level(grade, space, energy) / portion_kw)
    added = np.minimum(whole_rounds * portion_kw * grade, space)
    order = np.argsort(-grade, axis=1, kind="stable")
    offered = np.take_along_axis(np.minimum(portion_kw * grade, space - added), order, axis=1)
    left = energy - added.sum(axis=1, keepdims=True) - (np.cumsum(offered, axis=1) - offered)
    added += np.take_along_axis(np.clip(left, 0, offered), np.argsort(order, axis=1), axis=1)
    return _load(bounds, added)
