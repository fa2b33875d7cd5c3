"""The planned bids assume perfect foresight. This tries them, and smaller ones, in closed loop."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.calendar import month_number
from sim.backtest.forecast_choice import ForecastChoice
from sim.nomination.study import Study, StudyCase
from sim.sweep.trial import Figures, RunTrials, Trial

# A month is delivered only if it also earns this much of its nominal payment.
LEAST_PAYMENT_SHARE = 0.95
# A bid may add this share of the plant's first load to what goes unmet: about 4 minutes a month.
UNMET_TOLERANCE = 1e-4


@dataclass(frozen=True)
class VerifySettings:
    shares: Sequence[float]
    """The shares of the planned bids to try."""
    choice: ForecastChoice
    least_ratio: float
    """What every event hour must deliver, as a share of the bid."""


@dataclass(frozen=True)
class MonthResult:
    bid_kw: float
    gain_usd: float
    ratios: list[float]
    is_delivered: bool


@dataclass(frozen=True)
class BidResult:
    """One set of bids, against the same controller with no bid."""

    share: float | None
    """The share of the planned bids, or None if the months have different shares."""
    months: dict[int, MonthResult]
    gain_usd: float
    unmet_kwh: dict[str, float]
    serves_load: bool
    troubled_steps: int

    @property
    def bids_kw(self) -> dict[int, float]:
        return {number: month.bid_kw for number, month in self.months.items()}

    @property
    def ratios(self) -> list[float]:
        return [ratio for month in self.months.values() for ratio in month.ratios]

    @property
    def is_delivered(self) -> bool:
        return self.serves_load and all(month.is_delivered for month in self.months.values())


@dataclass(frozen=True)
class Verification:
    check: VerifySettings
    scenarios: list[str]
    tried: list[BidResult]
    """The first trial has no bid."""

    @property
    def recommended(self) -> BidResult:
        return max((t for t in self.tried if t.is_delivered), key=lambda tried: tried.gain_usd)


def _hardest_of_each_year(study: Study) -> list[StudyCase]:
    gains = [study.nomination.gain_usd(outcome) for outcome in study.nomination.outcomes]
    hardest_last = {study.cases[n].year: study.cases[n] for n in np.argsort(gains)[::-1]}
    return [hardest_last[past.year] for past in study.question.years]


class _Verifier:
    def __init__(self, study: Study, check: VerifySettings, run_trials: RunTrials) -> None:
        self._study, self._check, self._run_trials = study, check, run_trials
        self.cases = _hardest_of_each_year(study)
        self._no_bid: list[Figures] = []

    def _trial(self, story: StudyCase, bids_kw: Mapping[int, float]) -> Trial:
        scenario, bids = story.scenario, {m: kw for m, kw in bids_kw.items() if kw}
        if not bids:
            return Trial(scenario.without_cbp(), self._check.choice)
        program, year = self._study.question.program, self._study.question.bid_year
        program = replace(
            program,
            nominations={f"{story.year}-{month:02}": kw for month, kw in bids.items()},
            capacity_prices={m: program.capacity_price(f"{year}-{m:02}") for m in bids},
            peak_cap_kw=self._study.peak_cap_kw,
        )
        site, events = scenario.site.with_program(program), story.future.called_in(bids)
        return Trial(replace(scenario, site=site, events=events), self._check.choice)

    def _mean(self, runs: Sequence[Figures], name: str) -> float:
        return float(np.dot(self._study.question.weights, [run[name] for run in runs]))

    def _serves_load(self, runs: Sequence[Figures], no_bid: Sequence[Figures]) -> bool:
        for run, usual, story in zip(runs, no_bid, self.cases, strict=True):
            scenario, hours = story.scenario, story.scenario.timeline.step_hours
            for network in scenario.site.plant.served:
                key, load_kw = f"unmet_{network}_kwh", scenario.conditions.loads[network]
                if run[key] - usual[key] > UNMET_TOLERANCE * hours * load_kw.sum():
                    return False
        return True

    def _month(self, runs: Sequence[Figures], number: int, bid_kw: float) -> MonthResult:
        def of_month(whole: Sequence[Figures]) -> list[Figures]:
            months = (pair for run in whole for pair in run["months"].items())
            return [figures for month, figures in months if month_number(month) == number]

        mine, no_bid = of_month(runs), of_month(self._no_bid)
        ratios = [ratio for month in mine for ratio in month["ratios"]]
        is_delivered = not bid_kw or (
            min(ratios) >= self._check.least_ratio
            and min(month["payment_share"] for month in mine) >= LEAST_PAYMENT_SHARE
            and self._serves_load(mine, no_bid)
        )
        gain = self._mean(no_bid, "net_usd") - self._mean(mine, "net_usd")
        return MonthResult(bid_kw, gain, ratios, is_delivered)

    def try_out(self, offers: Mapping[float | None, Mapping[int, float]]) -> list[BidResult]:
        """`offers` maps a share of the planned bids to those bids. The very first must have no
        bid."""
        count, networks = len(self.cases), self.cases[0].scenario.site.plant.reported
        trials = [self._trial(story, bids) for bids in offers.values() for story in self.cases]
        figures = self._run_trials(trials)
        self._no_bid = self._no_bid or figures[:count]
        groups = (figures[first : first + count] for first in range(0, len(figures), count))
        return [
            BidResult(
                share,
                {number: self._month(runs, number, kw) for number, kw in bids.items()},
                self._mean(self._no_bid, "net_usd") - self._mean(runs, "net_usd"),
                {n: self._mean(runs, f"unmet_{n}_kwh") for n in networks},
                self._serves_load(runs, self._no_bid),
                sum(run["troubled_steps"] for run in runs),
            )
            for (share, bids), runs in zip(offers.items(), groups, strict=True)
        ]


def _best_of_each_month(tried: Sequence[BidResult]) -> dict[int, float]:
    def best(number: int) -> MonthResult:
        delivered = (t.months[number] for t in tried if t.months[number].is_delivered)
        return max(delivered, key=lambda month: month.gain_usd)

    return {number: best(number).bid_kw for number in tried[0].months}


def verify_bids(study: Study, check: VerifySettings, run_trials: RunTrials) -> Verification:
    """Months are coupled, so the best bids of different runs count only once run together."""
    verifier, planned = _Verifier(study, check, run_trials), study.bids_kw
    offers: dict[float | None, Mapping[int, float]] = {
        share: {month: float(math.floor(share * kw)) for month, kw in planned.items()}
        for share in sorted({0.0, *check.shares})
    }
    tried = verifier.try_out(offers)
    if (mixed := _best_of_each_month(tried)) not in offers.values():
        tried += verifier.try_out({None: mixed})
    return Verification(check, [story.name for story in verifier.cases], tried)
