"""Thermostat days: the campus raises its cooling set points by 2 F, and its cooling load falls."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from controller.calendar import Array, Timeline
from controller.plant.networks import COOLING


@dataclass(frozen=True)
class ThermostatRules:
    network: ClassVar[str] = COOLING.name
    low_reduction: float
    """The share of the cooling load that a plan counts on saving."""
    reduction: float
    """The share that is most likely saved."""
    days_per_year: int
    notice_minute: int = 17 * 60
    """From this time of day on, a thermostat day can be called for tomorrow."""
    same_day: bool = True
    """Whether the rest of today can be called."""


@dataclass(frozen=True)
class ThermostatDay:
    start: int
    end: int
    called_at: int
    reason: Literal["cooling", "event"]
    """Whether the plan would otherwise have left cooling unmet or missed an event."""


def load_factors(days: Iterable[ThermostatDay], timeline: Timeline, reduction: float) -> Array:
    """The share of the cooling load that remains in each interval."""
    factors = np.ones(timeline.count)
    for day in days:
        factors[timeline.between(day.start, day.end)] = 1 - reduction
    return factors
