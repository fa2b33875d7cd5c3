"""Temperature and humidity on the site's days, prepared once for all the loads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.learned.clock import Days
from forecasting.learned.decomposition import Decomposition, trailing_mean
from forecasting.series import bridged, repeated_daily
from forecasting.types import Array

_WET_PER_DRY = 0.35
"""How far the wet bulb follows the dry bulb while the air's moisture stays the same."""


@dataclass(frozen=True)
class Air:
    days: Days
    outdoor: Array
    wet_bulb: Array | None = None

    @cached_property
    def decomposed(self) -> list[Decomposition]:
        return [Decomposition(v, self.days) for v in (self.outdoor, self.wet_bulb) if v is not None]

    @cached_property
    def dry_means(self) -> Array:
        """The gap-filled dry bulb, and its trailing means over 4, 24, 12 and 72 hours."""
        return self._means(self._filled(self.outdoor), (4, 24, 12, 72))

    @cached_property
    def wet_means(self) -> Array | None:
        """The wet bulb and its 4- and 24-hour means. Gaps assume the previous day's moisture."""
        if self.wet_bulb is None:
            return None
        from_dry = _WET_PER_DRY * self.dry_means[0]
        return self._means(self._filled(self.wet_bulb - from_dry) + from_dry, (4, 24))

    def _filled(self, values: Array) -> Array:
        if np.isfinite(values).all():
            return values
        return repeated_daily(bridged(values, self.days.rows(6)), self.days.per_day)

    def _means(self, values: Array, spans: tuple[int, ...]) -> Array:
        return np.array([values, *(trailing_mean(values, self.days.rows(h)) for h in spans)])
