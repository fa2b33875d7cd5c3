"""The inputs of a plan, and variants of them with one possible cause removed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from controller.calendar import Array
from controller.forecast import Forecast
from controller.market.tariff.rates import Rate
from controller.plant.electrical import GridConnection
from controller.plant.storage import Storage
from controller.site import Site
from controller.state import State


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
        """Past events are kept, because baselines depend on them."""
        state = self.state
        kept = tuple(e for e in state.events if e.program != program or e.end <= state.now)
        if len(kept) == len(state.events):  # its calls are forecast, or in the site file
            return replace(self, site=self.site.without(program))
        return replace(self, state=replace(state, events=kept))

    def without_raised_baselines(self) -> "StepInputs":
        programs = tuple(program.without_raised_baseline() for program in self.site.programs)
        return replace(self, site=replace(self.site, programs=programs))

    def with_flat_price(self, usd_per_kwh: float) -> "StepInputs":
        """`usd_per_kwh` includes the price of carbon."""
        rate = Rate.flat(usd_per_kwh)
        flat = self._with_tariff(energy_price=rate, energy_periods=(), adds_market_price=False)
        flat = flat._with_tariff(export_price=self.site.tariff.export_price and rate)
        carbon = np.zeros(len(self.forecast.carbon))
        return replace(flat, forecast=replace(self.forecast, carbon=carbon))

    def without_peaks(self) -> "StepInputs":
        """Removes the demand charges and the cap."""
        charges = tuple(replace(c, rate=Rate()) for c in self.site.tariff.demand_charges)
        free = self._with_tariff(demand_charges=charges)
        # No cap binds below a peak that is already set.
        highest = 2 * (self.forecast.loads["electric"].mean.max() + self.site.plant.power_range_kw)
        peaks = dict.fromkeys(self.state.peaks_kw, float(highest))
        return replace(free, state=replace(self.state, peaks_kw=peaks))

    def without_grid_limits(self) -> "StepInputs":
        plant = replace(self.site.plant, grid=GridConnection())
        return replace(self, site=replace(self.site, plant=plant))

    def with_tank_at(self, tank: Storage, share: float) -> "StepInputs":
        """`share` is of the tank's usable charge."""
        levels = {**self.state.levels_kwh, tank.name: tank.min_kwh + share * tank.usable_kwh}
        return replace(self, state=replace(self.state, levels_kwh=levels))

    def _with_band(self, network: str, **fields: Array) -> "StepInputs":
        loads = {**self.forecast.loads, network: replace(self.forecast.loads[network], **fields)}
        return replace(self, forecast=replace(self.forecast, loads=loads))

    def with_load(self, network: str, load_kw: Array) -> "StepInputs":
        return self._with_band(network, mean=load_kw)

    def without_errors(self) -> "StepInputs":
        """Removes the uncertainty from the thermal load forecasts."""
        inputs, zeros = self, np.zeros(len(self.forecast.price))
        for network in self.site.plant.networks:
            inputs = inputs._with_band(network, sigma=zeros, cumulative_sigma=zeros)
        return inputs
