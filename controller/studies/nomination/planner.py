"""Chooses the months to bid in, and the bids."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from controller.calendar import MONTH_NAMES, month_at, month_number
from controller.errors import InputError
from controller.market.bills import MonthBill
from controller.market.days import day_number
from controller.market.programs.events import Event, event_hours
from controller.model.plan import Plan
from controller.studies.nomination.season import Season
from controller.studies.nomination.stacked import Risk, Solved, Stage, Terms, solve_stages

_LEAST_BID_KW = 1.0
# At this price, in USD per kW, no cost of running the plant limits a bid.
_ANY_PRICE = 1e4


@dataclass(frozen=True)
class BidScenario:
    """A scenario: loads, prices and events, and how likely they are."""

    season: Season
    events: tuple[Event, ...]
    weight: float

    def called_in(self, months: Collection[int]) -> tuple[Event, ...]:
        """No events are called in a month without a bid, so its days all count in baselines."""
        zone = self.season.context.timeline.zone
        return tuple(e for e in self.events if month_number(month_at(e.start, zone)) in months)

    def energy_usd_per_kw(self, month: int, bid_year: int) -> float:
        """The energy payment for one kW that is delivered in all of the month's events."""
        hours = event_hours(self.called_in([month]), self.season.context.timeline.zone)
        middle = np.array([day_number(date(bid_year, month, 15))])
        return len(hours) * float(self.season.program.energy_price.on(middle)[0])


@dataclass(frozen=True)
class Outcome:
    """The result of one scenario under the bids."""

    future: BidScenario
    plan: Plan
    bills: list[MonthBill]
    natural_bills: list[MonthBill]

    @property
    def extra_usd(self) -> list[float]:
        """What the programme adds to each month's charges."""
        pairs = zip(self.bills, self.natural_bills, strict=True)
        return [bill.total_usd - natural.total_usd for bill, natural in pairs]


@dataclass(frozen=True)
class Nomination:
    bids_kw: dict[int, float]
    """The bids by month number. A bid is zero where it pays to stay out."""
    payments_usd: dict[int, float]
    outcomes: list[Outcome]
    capacity_values: dict[str, float]
    """The `Block.capacity_values`, with the bids free to change and the peak caps fixed."""
    objective_usd: float

    def gain_usd(self, outcome: Outcome) -> float:
        return sum(self.payments_usd.values()) - sum(outcome.extra_usd)

    @property
    def expected_gain_usd(self) -> float:
        return sum(outcome.future.weight * self.gain_usd(outcome) for outcome in self.outcomes)


def _stages(scenarios: Sequence[BidScenario], months: Collection[int]) -> list[Stage]:
    return [future.season.stage(future.called_in(months), future.weight) for future in scenarios]


def _nomination(scenarios: Sequence[BidScenario], terms: Terms, solved: Solved) -> Nomination:
    outcomes, values = [], Counter[str]()
    for future, x, gradient in zip(scenarios, solved.xs, solved.gradients, strict=True):
        season = future.season
        plan = season.block.plan(x, solved.report)
        outcomes.append(Outcome(future, plan, season.bills(plan), season.bills(season.natural)))
        values.update(season.block.capacity_values(gradient))
    bids = solved.bids_kw | dict(terms.fixed_kw)
    payments = {month: bids[month] * price for month, price in terms.prices.items()}
    return Nomination(bids, payments, outcomes, dict(values), solved.objective_usd)


def _solve(scenarios: Sequence[BidScenario], terms: Terms, without: Collection[int]) -> Nomination:
    """Solves without these months, and without any in which even a bid of zero does not pay."""
    terms = replace(terms, prices={m: p for m, p in terms.prices.items() if m not in without})
    solved = solve_stages(_stages(scenarios, terms.prices), terms)
    idle = [m for m, kw in solved.bids_kw.items() if kw < _LEAST_BID_KW and m not in terms.fixed_kw]
    return _solve(scenarios, terms, idle) if idle else _nomination(scenarios, terms, solved)


def _losing_months(nomination: Nomination) -> list[int]:
    """The months that cost more than they are paid, ignoring costs in the months around them."""
    extra = sum(o.future.weight * np.array(o.extra_usd) for o in nomination.outcomes)
    months = [month_number(bill.month) for bill in nomination.outcomes[0].bills]
    cost = dict(zip(months, np.asarray(extra), strict=True))
    return [month for month, paid in nomination.payments_usd.items() if paid < cost.get(month, 0.0)]


def shortfalls(scenarios: Sequence[BidScenario], bids_kw: Mapping[int, float]) -> dict[int, float]:
    """The months whose bids cannot all be delivered at any cost, each with the most that can."""
    terms = Terms(dict.fromkeys(bids_kw, _ANY_PRICE), most_kw=bids_kw)
    reach = solve_stages(_stages(scenarios, bids_kw), terms).bids_kw
    return {m: max(round(kw, 2), 0.0) for m, kw in reach.items() if kw < bids_kw[m] - 0.01}


def _require_deliverable(scenarios: Sequence[BidScenario], bids_kw: Mapping[int, float]) -> None:
    faults = [
        f"{bids_kw[month]:,.0f} kW in {MONTH_NAMES[month - 1]} (at most {int(most):,} kW)"
        for month, most in shortfalls(scenarios, bids_kw).items()
    ]
    if faults:
        raise InputError(
            f"The plant cannot deliver {' or '.join(faults)} in every event hour of every "
            "scenario, with all loads served and the peak held. Lower --bid, or raise --peak-rise."
        )


def nominate(
    scenarios: Sequence[BidScenario],
    months: Sequence[int],
    risk: Risk,
    fixed_kw: Mapping[int, float],
    bid_year: int,
) -> Nomination:
    """The scenarios' weights are positive and add up to one. `fixed_kw` are bids already chosen."""
    program = scenarios[0].season.program
    prices = {
        month: program.net_price(f"{bid_year}-{month:02}")
        + program.own_share
        * sum(f.weight * f.energy_usd_per_kw(month, bid_year) for f in scenarios)
        for month in months
    }
    fixed = {month: kw for month, kw in fixed_kw.items() if kw > 0}
    if fixed:
        _require_deliverable(scenarios, fixed)
    terms = Terms(prices, fixed, risk=risk)
    best = _solve(scenarios, terms, set(fixed_kw) - set(fixed))
    # Staying out is not the same as bidding zero, which must still hold the load to the baseline.
    if losing := set(_losing_months(best)) - set(fixed):
        other = _solve(scenarios, terms, losing | (set(months) - set(best.bids_kw)))
        best = min(best, other, key=lambda nomination: nomination.objective_usd)
    return replace(best, bids_kw={month: best.bids_kw.get(month, 0.0) for month in months})
