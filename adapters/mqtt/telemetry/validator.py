"""The validity rules, sized for one site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adapters.mqtt.telemetry.sources import tank_capacity
from adapters.site.telemetry import TelemetrySection
from controller.calendar import Array, Mask
from controller.plant import validity
from controller.plant.networks import ELECTRICITY, THERMAL
from controller.plant.points import TEMPERATURES
from controller.plant.weather import Air
from controller.site import Site

_OVERFULL = 1.1
_EXTREMES = Air(np.array([50.0, -40.0]), np.array([32.0, -40.0]))
_METER_MARGIN = 1.1
# The edge of a cloud can briefly lift an array above its rating.
_OVER_RATING = 1.5
_RISE_OVER_USUAL = 1.25
# With little or no history to compare with, only gross errors can be detected.
_MAX_OVER_RECENT = 5.0
_MAX_OVER_PLANT = 20.0


@dataclass(frozen=True)
class Validator:
    site: Site
    telemetry: TelemetrySection

    def _size(self, point: str) -> float:
        plant = self.site.plant
        if point in THERMAL:
            return plant.capacity_kw(point)
        sizes = {
            "plant": self._plant_power_kw,
            "generation": plant.capacity_kw(ELECTRICITY),
            "solar": plant.solar.capacity_kw if plant.solar else 0.0,
        }
        return sizes.get(point, tank_capacity(self.site, point))

    @cached_property
    def _plant_power_kw(self) -> float:
        groups = self.site.plant.groups
        return sum(float(g.power_at(_EXTREMES).max()) * g.capacity_kw for g in groups)

    def impossible(self, point: str, values: Array) -> Mask:
        """A tank's level may be outside its working limits, but not far above its capacity."""
        low, high = self.telemetry.of(point).limits(point, self.site.units)
        if capacity := tank_capacity(self.site, point):
            high = min(high, _OVERFULL * capacity)
        beyond = (values < low) | (values > high)
        return beyond | validity.impossible(point, values, self._size(point))

    def wild(self, point: str, values: Array, recent: Array) -> Mask:
        """Marks outliers against the `recent` valid intervals, unless the site sets a `max`."""
        if self.telemetry.of(point).max is not None:
            return np.zeros(len(values), dtype=bool)
        if point in ("solar", "generation") and self._size(point):
            return np.asarray(values > _OVER_RATING * self._size(point))
        # A long backfill of temperatures spans seasons, so it is also compared with itself.
        stands_alone = point in TEMPERATURES or not np.isfinite(recent).any()
        usual = np.append(recent, values) if stands_alone else recent
        wild = validity.outliers_against(point, values, usual, self._size(point))
        if point in ("electric", "grid"):
            known = recent[np.isfinite(recent) & (recent != 0)]
            ceiling = _MAX_OVER_PLANT * self._plant_power_kw or np.inf
            if len(known):
                ceiling = _MAX_OVER_RECENT * np.abs(known).max() + self._plant_power_kw
            wild = wild | (np.abs(values) > ceiling)
        return wild

    def wild_grid(self, values: Array, recent: Array, electric_kw: Array) -> Mask:
        """Marks readings above what the campus (`electric_kw`) and all machines could draw
        together, or below what the site could export. A lower import may be a real new peak, so it
        is accepted."""
        plant = self.site.plant
        if self.telemetry.of("grid").max is not None:
            return np.zeros(len(values), dtype=bool)
        drawn_kw = self._plant_power_kw + sum(b.charge_rate_kw for b in plant.batteries)
        ceiling = _METER_MARGIN * (electric_kw + drawn_kw)
        if electric_kw.all():
            wild = np.abs(values) > np.maximum(
                ceiling, _RISE_OVER_USUAL * validity.usual_high(recent)
            )
        else:
            wild = self.wild("grid", values, recent) & ~(np.abs(values) <= ceiling)
        if not plant.most_generated_kw:
            return np.asarray(wild)
        return np.where(values < 0, values < -_OVER_RATING * plant.most_generated_kw, wild)
