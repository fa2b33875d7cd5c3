"""A site, its data and a window of time to run it over."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from controller.calendar import DAY, Array, Timeline
from controller.market.grid_record import GridRecord
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event
from controller.market.tariff.peaks import PeakCorrection, as_corrections
from controller.plant.availability import Override
from controller.plant.loads import Conditions, column
from controller.policy.base_problem import PlanningContext
from controller.site import Site
from controller.state import Observations, state_of
from sim.true_plant import TruePlant


@dataclass(frozen=True)
class Scenario:
    site: Site
    history: pd.DataFrame
    """A regular series in internal units, with no gaps within the window."""
    start: int
    end: int
    events: tuple[Event, ...] = ()
    overrides: tuple[Override, ...] = ()
    truth: TruePlant | None = None
    """None unless the simulated plant differs from `site`."""

    def __post_init__(self) -> None:
        # The run sets the peaks of the window's months itself, so their real peaks are dropped.
        tariff = self.site.tariff
        if any(charge.past_peaks_kw for charge in tariff.demand_charges):
            tariff = tariff.as_known_before(tariff.cycles.at(self.start, self.site.timezone).month)
            object.__setattr__(self, "site", replace(self.site, tariff=tariff))

    @cached_property
    def true_plant(self) -> TruePlant:
        return self.truth or TruePlant(self.site.plant)

    @cached_property
    def timeline(self) -> Timeline:
        return self.site.timeline(self.start, self.end)

    @cached_property
    def first_row(self) -> int:
        return (self.start - int(self.history.index[0].timestamp())) // self.timeline.step_seconds

    @property
    def _window(self) -> pd.DataFrame:
        return self.history.iloc[self.first_row : self.first_row + self.timeline.count]

    @cached_property
    def metered_kw(self) -> Array:
        """The history's own grid load in each step; NaN where it has none."""
        return column(self._window, "grid")

    @cached_property
    def market_prices(self) -> Array:
        return column(self._window, "price")

    @cached_property
    def conditions(self) -> Conditions:
        return self.site.tariff.priced(self.timeline, Conditions.of(self._window))

    @cached_property
    def readings_per_step(self) -> int:
        step = self.timeline.step_minutes
        return step // (self.true_plant.reading_minutes or step)

    @cached_property
    def readings(self) -> Timeline:
        """The intervals between the plant's readings."""
        return self.timeline.in_steps_of(self.timeline.step_minutes // self.readings_per_step)

    @cached_property
    def reading_conditions(self) -> Conditions:
        """Within a step the loads vary smoothly, while market prices and the weather stay
        constant."""
        if (parts := self.readings_per_step) == 1:
            return self.conditions
        steps = self.conditions
        held = self.market_prices, steps.outdoor, steps.carbon, steps.wet_bulb
        market = Conditions(
            {network: _smooth(kw, parts) for network, kw in steps.loads.items()},
            _smooth(steps.electric, parts),
            *(np.repeat(values, parts) for values in held),
        )
        market = replace(market, solar=_smooth(steps.solar, parts))
        return self.site.tariff.priced(self.readings, market)

    @property
    def fresh_peaks(self) -> tuple[PeakCorrection, ...]:
        """A run is billed for its own window, so a peak from before it does not count."""
        charges = self.site.tariff.demand_charges
        return tuple(PeakCorrection(self.start, 0.0, charge.name) for charge in charges)

    @cached_property
    def known_peaks(self) -> tuple[PeakCorrection, ...]:
        """The peaks that the bills start from: none this month, and earlier ones for the
        ratchets."""
        earlier = self.with_perfect_foresight().state.earlier_peaks
        return (*as_corrections(self.site.tariff, earlier, self.site.timezone), *self.fresh_peaks)

    def record(self, grid_kw: Array) -> GridRecord:
        """The window with this grid load, after as much of the history as baselines may need."""
        step = self.timeline.step_seconds
        lead = min(self.first_row, self.site.record_days * DAY // step)
        frame = self.history.iloc[self.first_row - lead : self.first_row + self.timeline.count]
        grid = np.concatenate([column(frame, "grid")[:lead], grid_kw])
        timeline = self.site.timeline(self.start - lead * step, self.end)
        return GridRecord(
            self.true_plant.plant, self.site.tariff, timeline, frame.assign(grid=grid)
        )

    def with_perfect_foresight(self) -> PlanningContext:
        """The whole window as one problem, with the true plant and every load, event and trip
        known."""
        site = replace(self.site, plant=self.true_plant.plant)
        seen = Observations(
            now=self.start,
            past=self.history.iloc[: self.first_row],
            ahead=self._window,
            levels_kwh=site.plant.initial_levels,
            events=self.events,
            overrides=(*self.overrides, *self.true_plant.trips),
            peak_corrections=self.fresh_peaks,
        )
        state, timeline = state_of(site, seen), self.timeline
        return PlanningContext(site, state, timeline, self.conditions, {}, counts_later_bills=False)

    def without_cbp(self) -> "Scenario":
        others = tuple(event for event in self.events if event.program != Cbp.name)
        return replace(self, site=self.site.without(Cbp.name), events=others)


def _smooth(means_kw: Array, parts: int) -> Array:
    """Splits each mean into smooth parts with the same mean, by a monotone fit to the running
    total."""
    total = PchipInterpolator(np.arange(len(means_kw) + 1), np.append(0, np.cumsum(means_kw)))
    edges = np.arange(len(means_kw) * parts + 1) / parts
    return np.asarray(np.maximum(parts * np.diff(total(edges)), 0.0))
