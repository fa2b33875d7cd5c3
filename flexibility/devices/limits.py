"""The bounds within which every strategy may shift load (equations 4 and 5)."""

import math
from dataclasses import dataclass

import numpy as np

from flexibility.arrays import Flags, Floats
from flexibility.errors import FlexibilityError


@dataclass(frozen=True)
class Limits:
    reduction_kw: float
    increase_kw: float
    window_hours: float = 6.0
    floor_kw: float = 0.0
    ceiling_kw: float = math.inf


@dataclass(frozen=True)
class ShiftBounds:
    """The load and its bounds at each step, in kW. No load is shifted in a window with a gap."""

    demand: Floats
    lowest: Floats
    highest: Floats
    known: Flags
    window: int
    """The window length in steps. The first window starts at the first step."""

    @classmethod
    def of(
        cls, demand_kw: Floats, known: Flags, limits: Limits, step_hours: float
    ) -> "ShiftBounds":
        window = round(limits.window_hours / step_hours)
        if window < 2 or not math.isclose(window * step_hours, limits.window_hours):
            raise FlexibilityError(
                f"A window of {limits.window_hours:g} hours does not hold two or more whole "
                f"steps of {step_hours:g} hours. Choose a multiple of the step."
            )
        window = min(window, len(known))
        known = np.repeat(in_windows(~known, window).sum(axis=1) == 0, window)[: len(known)]
        demand = np.where(known, demand_kw, 0.0)
        # A load that is already past the floor or the ceiling may stay there, but go no further.
        lowest = np.minimum(demand, np.maximum(limits.floor_kw, demand - limits.reduction_kw))
        highest = np.maximum(demand, np.minimum(limits.ceiling_kw, demand + limits.increase_kw))
        return cls(demand, lowest * known, highest * known, known, window)

    @property
    def shiftable(self) -> Floats:
        return self.demand - self.lowest


def in_windows(values: Floats | Flags, window: int) -> Floats:
    """A row for each window; the last is padded with zeros."""
    return np.pad(values.astype(float), (0, -len(values) % window)).reshape(-1, window)
