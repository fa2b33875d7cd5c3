"""The settings of a sweep, and the trials that each stands for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from controller.calendar import month_at
from controller.errors import InputError
from controller.market.programs.cbp.program import Cbp
from forecasting.types import BANDS
from sim.scenario import Scenario
from sim.sweep.trial import PartialErrors, Trial

ALL_LOADS = "all"


@dataclass(frozen=True)
class Setting:
    policy: str
    loads: str
    """The load whose forecast has errors, or "all"."""
    error: float
    buffer: float
    horizon_hours: int
    bid_kw: float | None
    """None keeps the site's nominations."""


@dataclass(frozen=True)
class Grid:
    """The values of each field of `Setting`."""

    policy: Sequence[str]
    loads: Sequence[str]
    error: Sequence[float]
    buffer: Sequence[float]
    horizon_hours: Sequence[int]
    bid_kw: Sequence[float | None]
    trials: int
    seed: int = 0

    @property
    def settings(self) -> list[Setting]:
        axes = (self.policy, self.loads, self.error, self.buffer, self.horizon_hours, self.bid_kw)
        return [Setting(*values) for values in product(*axes)]

    @property
    def runs(self) -> list[tuple[Setting, int]]:
        """Every setting gets the same seeds, so that differences between settings are not luck."""
        seeds = range(self.seed, self.seed + self.trials)
        return [(setting, seed) for seed in seeds for setting in self.settings]


def with_bid(scenario: Scenario, bid_kw: float | None) -> Scenario:
    """The bid holds in each month that has an event within the window."""
    site, program = scenario.site, scenario.site.program(Cbp)
    if bid_kw is None:
        return scenario
    called = program.own(scenario.events) if program else []
    starts = [e.start for e in called if scenario.start <= e.start < scenario.end]
    months = sorted({month_at(start, site.timezone) for start in starts})
    if program is None or not months:
        raise InputError("--bid needs --events, with an event between --start and --end.")
    if unpriced := [month for month in months if not program.capacity_price(month)]:
        raise InputError(f"The site file has no capacity price for {unpriced[0]}. Add one to bid.")
    nominations = {**program.nominations, **dict.fromkeys(months, bid_kw)}
    return replace(scenario, site=site.with_program(replace(program, nominations=nominations)))


def trial_of(scenario: Scenario, setting: Setting, seed: int) -> Trial:
    """With no forecast error, all seeds give the same trial, which is then run only once."""
    bidding = with_bid(scenario, setting.bid_kw)
    site = bidding.site.with_control(
        policy=setting.policy, buffer_sigmas=setting.buffer, horizon_hours=setting.horizon_hours
    )
    choice = PartialErrors("martingale", 0.0)
    if setting.error:
        loads = BANDS if setting.loads == ALL_LOADS else (setting.loads,)
        choice = PartialErrors("martingale", setting.error, seed, loads=loads)
    return Trial(replace(bidding, site=site), choice)
