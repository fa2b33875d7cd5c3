"""Reduction by duration, from a list of devices (Table 1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flexibility.interval import Interval


@dataclass(frozen=True)
class DeviceGroup:
    name: str
    reduction_kw: float
    """The reduction of the whole group while all its devices are running."""
    hours: float = math.inf
    """How long the group can sustain the reduction. Zero means only momentarily."""
    count: int = 1
    availability: float = 1.0
    """The chance that a device is running when it is called."""


@dataclass(frozen=True)
class Inventory:
    groups: Sequence[DeviceGroup]

    def reduction_kw(self, hours: float = 0.0) -> float:
        """The paper's figure, which assumes that every device able to last this long responds."""
        return sum(group.reduction_kw for group in self._lasting(hours))

    def likely_reduction_kw(self, hours: float = 0.0) -> Interval:
        """The expected reduction if each device is running at random, independently."""
        groups = self._lasting(hours)
        mean = sum(group.reduction_kw * group.availability for group in groups)
        variance = sum(
            group.reduction_kw**2 * group.availability * (1 - group.availability) / group.count
            for group in groups
        )
        certain = sum(group.reduction_kw for group in groups if group.availability == 1)
        normal = Interval.normal(mean, math.sqrt(variance))
        return Interval(mean, max(normal.low, certain), min(normal.high, self.reduction_kw(hours)))

    def durations(self) -> list[float]:
        """The hours after which the reduction steps down, and the usual lengths of events."""
        own = {group.hours for group in self.groups if math.isfinite(group.hours)}
        return sorted(own | {0.0, 1.0, 2.0, 3.0, 4.0})

    def _lasting(self, hours: float) -> list[DeviceGroup]:
        return [group for group in self.groups if group.hours >= hours]
