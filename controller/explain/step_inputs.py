"""What a plan rests on, and the same with one thing taken away."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from controller.calendar import Array
from controller.forecast import Band, Forecast
from controller.market.tariff.rates import Rate
from controller.plant.machines import Side
from controller.site import Site
from controller.state import State


def _changed(band: Band, **fields: Any) -> Band:
    return replace(band, **fields)


@dataclass(frozen=True)
class StepInputs:
    site: Site
    state: State
    forecast: Forecast

    def _with_tariff(self, **changes: Any) -> "StepInputs":
        return replace(self, site=replace(self.site, tariff=replace(self.site.tariff, **changes)))

    def without_overrides(self) -> "StepInputs":
        return replace(self, state=replace(self.state, overrides=()))

    def without_calls(self, program: str) -> "StepInputs":
        """Events that are over stay, as baselines rest on them."""
        state = self.state
        kept = tuple(e for e in state.events if e.program != program or e.end <= state.now)
        if len(kept) == len(state.events):  # its calls are forecast, or in the site file
            return replace(self, site=self.site.without(program))
        return replace(self, state=replace(state, events=kept))

    def without_raised_baselines(self) -> "StepInputs":
        programs = tuple(program.without_raised_baseline() for program in self.site.programs)
        return replace(self, site=replace(self.site, programs=programs))

    def with_flat_price(self, usd_per_kwh: float) -> "StepInputs":
        """`usd_per_kwh` includes the carbon."""
        flat = self._with_tariff(
            energy_price=Rate.flat(usd_per_kwh), energy_periods=(), adds_market_price=False
        )
        carbon = np.zeros(len(self.forecast.carbon))
        return replace(flat, forecast=replace(self.forecast, carbon=carbon))

    def without_peaks(self) -> "StepInputs":
        """With no demand charge and no cap."""
        free = self._with_tariff(
            demand_charges=tuple(replace(c, rate=Rate()) for c in self.site.tariff.demand_charges)
        )
        # No cap binds below a peak that is already set.
        highest = 2 * (self.forecast.electric.mean.max() + self.site.plant.full_power_kw)
        peaks = dict.fromkeys(self.state.peaks_kw, float(highest))
        return replace(free, state=replace(self.state, peaks_kw=peaks))

    def with_tank_at(self, side: Side, share: float) -> "StepInputs":
        """`share` is of its usable charge."""
        tank = self.site.plant.tanks[side]
        levels = {**self.state.levels_kwh, side: tank.min_kwh + share * tank.usable_kwh}
        return replace(self, state=replace(self.state, levels_kwh=levels))

    def with_load(self, side: Side, load_kw: Array) -> "StepInputs":
        band = _changed(getattr(self.forecast, side), mean=load_kw)
        return replace(self, forecast=replace(self.forecast, **{side: band}))

    def without_errors(self) -> "StepInputs":
        """With thermal forecasts that cannot miss."""
        bands = {"cooling": self.forecast.cooling, "heating": self.forecast.heating}
        sure = {
            side: _changed(band, sigma=0 * band.sigma, cumulative_sigma=0 * band.sigma)
            for side, band in bands.items()
        }
        return replace(self, forecast=replace(self.forecast, **sure))
