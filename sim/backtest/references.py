"""The reference cases that a run is compared with: no storage, a timer, and the optimum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from controller.calendar import Array
from controller.market.bills import electricity_prices, gas_use, upkeep_usd
from controller.market.programs.cbp.settlement import SettledHour, bids_among
from controller.model.plan import Dispatch
from controller.plant.generation import cheapest_dispatch
from controller.plant.loads import grid_load
from controller.plant.merit_order import Prices
from controller.policy.perfect_foresight import perfect_foresight_plan
from controller.site import Control
from sim.backtest.score import Score, score, score_flows, settle_run
from sim.backtest.timer_run import timer_dispatch
from sim.scenario import Scenario


@dataclass(frozen=True)
class LoadFollowing:
    """The plant without storage, outside the voluntary programmes."""

    prices: Prices
    """The prices by which it ranked its machines."""
    output_kw: Mapping[str, Array]
    score: Score


def follow_load(scenario: Scenario) -> LoadFollowing:
    """A plant without storage could rank its machines by each interval's price, or more cautiously
    to avoid a peak. The rule with the lowest bill is used, so that no saving is overstated."""
    plant, conditions = scenario.true_plant.plant, scenario.reading_conditions
    tariff, hours = scenario.site.tariff, scenario.readings.step_hours
    price, gas = electricity_prices(tariff, conditions), tariff.full_gas_price
    found: list[LoadFollowing] = []
    by_interval = Prices(price, gas), tariff.rule_prices(price)
    for prices in (*by_interval, Prices(price.mean(), gas), Prices(1.0, 0.0)):
        output = cheapest_dispatch(plant, conditions, prices)
        if any(all(np.array_equal(kw, f.output_kw[n]) for n, kw in output.items()) for f in found):
            continue
        grid_kw, upkeep = (
            grid_load(plant, conditions, output),
            upkeep_usd(plant, hours, output, {}, {}),
        )
        scored = score_flows(scenario, grid_kw, gas_use(plant, output), upkeep)
        lack = {n: plant.deficit_kw(n, conditions.loads[n], output) for n in plant.served}
        unmet = {n: hours * float(kw[kw > 1e-6].sum()) for n, kw in lack.items()}
        scored = replace(scored, unmet_kwh=scored.unmet_kwh | unmet)
        found.append(LoadFollowing(prices, output, scored))
    return min(found, key=lambda following: following.score.net_usd)


def optimal_dispatch(scenario: Scenario) -> Dispatch:
    """Always uses the default solver, whichever one the run is testing."""
    site = scenario.site.with_control(solver=Control.solver)
    return perfect_foresight_plan(replace(scenario, site=site).with_perfect_foresight())[0]


@dataclass(frozen=True)
class ReferenceCases:
    """Each case is computed when it is first needed."""

    scenario: Scenario
    optimum_dispatch: Dispatch | None = None
    """The perfect-foresight optimum, if it is already computed."""

    @cached_property
    def load_following(self) -> LoadFollowing:
        return follow_load(self.scenario)

    @property
    def no_storage(self) -> Score:
        return self.load_following.score

    @cached_property
    def timer(self) -> Score:
        """The site file's timer, outside the voluntary programmes."""
        dispatch = timer_dispatch(self.scenario, self.load_following.prices)
        return score(self.scenario, dispatch, bids=False)

    @cached_property
    def as_run(self) -> Score | None:
        """The history's own grid load, if it has no gaps. Only its electricity is known."""
        grid_kw = self.scenario.metered_kw
        if np.isnan(grid_kw).any():
            return None
        return score_flows(self.scenario, grid_kw, np.zeros(len(grid_kw)))

    @cached_property
    def optimum(self) -> Score:
        return score(self.scenario, self.optimum_dispatch or optimal_dispatch(self.scenario))

    @cached_property
    def natural_hours(self) -> list[SettledHour]:
        """The event hours of the optimal schedule that ignores the programme."""
        plan = optimal_dispatch(self.scenario.without_cbp())
        settled = bids_among(settle_run(self.scenario, plan.grid_kw))
        return [hour for month in settled for hour in month.hours]

    def share(self, run: Score) -> float | None:
        """The part of the attainable saving that the run captured."""
        attainable = self.no_storage.net_usd - self.optimum.net_usd
        if attainable <= 1e-6 * abs(self.no_storage.net_usd):
            return None
        return (self.no_storage.net_usd - run.net_usd) / attainable

    def raised_baseline_kw(self, run: Score) -> Array:
        """For each event hour, how much of its delivery came from a higher baseline."""
        if not run.event_hours:
            return np.zeros(0)
        pairs = zip(run.event_hours, self.natural_hours, strict=True)
        return np.array([hour.baseline_kw - natural.baseline_kw for hour, natural in pairs])
