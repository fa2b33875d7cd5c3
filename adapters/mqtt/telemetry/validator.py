"""The validity rules, sized for one site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adapters.mqtt.telemetry.sources import tank_capacity
from adapters.site.telemetry import TelemetrySection
from controller.calendar import Array, Mask
from controller.plant import validity
from controller.plant.networks import THERMAL
from controller.plant.points import TEMPERATURES
from controller.plant.weather import Air
from controller.site import Site

_OVERFULL = 1.1
_EXTREMES = Air(np.array([50.0, -40.0]), np.array([32.0, -40.0]))
_METER_MARGIN = 1.1
_RISE_OVER_USUAL = 1.25
# With little or nothing to compare with, only a gross error can be told.
_TIMES_THE_FEW = 5.0
_TIMES_THE_PLANT = 20.0


@dataclass(frozen=True)
class Validator:
    site: Site
    telemetry: TelemetrySection

    def _size(self, point: str) -> float:
        if point in THERMAL:
            return self.site.plant.capacity_kw(point)
        return self._plant_power_kw if point == "plant" else tank_capacity(self.site, point)

    @cached_property
    def _plant_power_kw(self) -> float:
        return sum(
            float(g.power_at(_EXTREMES).max()) * g.capacity_kw for g in self.site.plant.groups
        )

    def impossible(self, point: str, values: Array) -> Mask:
        """A tank may stand outside its working limits, but not far outside its walls."""
        low, high = self.telemetry.of(point).limits(point)
        if capacity := tank_capacity(self.site, point):
            high = min(high, _OVERFULL * capacity)
        beyond = (values < low) | (values > high)
        return beyond | validity.impossible(point, values, self._size(point))

    def wild(self, point: str, values: Array, recent: Array) -> Mask:
        """Against the `recent` trusted intervals. A site that sets a `max` knows better."""
        if self.telemetry.of(point).max is not None:
            return np.zeros(len(values), dtype=bool)
        # A long backfill of temperatures brings its own seasons.
        stands_alone = point in TEMPERATURES or not np.isfinite(recent).any()
        usual = np.append(recent, values) if stands_alone else recent
        wild = validity.wild_against(point, values, usual, self._size(point))
        if point in ("electric", "grid"):
            known = recent[np.isfinite(recent) & (recent != 0)]
            ceiling = _TIMES_THE_PLANT * self._plant_power_kw or np.inf
            if len(known):
                ceiling = _TIMES_THE_FEW * np.abs(known).max() + self._plant_power_kw
            wild = wild | (np.abs(values) > ceiling)
        return wild

    def wild_grid(self, values: Array, recent: Array, electric_kw: Array) -> Mask:
        """More than the campus (`electric_kw`, beside each value) and every machine could draw.
        Anything less may be a true new peak, and is accepted."""
        if self.telemetry.of("grid").max is not None or not electric_kw.all():
            return self.wild("grid", values, recent)
        possible = _METER_MARGIN * (electric_kw + self._plant_power_kw)
        ceiling = np.maximum(possible, _RISE_OVER_USUAL * validity.usual_high(recent))
        return np.asarray(np.abs(values) > ceiling)
