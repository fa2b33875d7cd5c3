"""From past years to scenarios, bids, and the bids' dependence on the scenarios' weights."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from controller.calendar import MONTH_NAMES, month_number
from controller.errors import InputError
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.events import Event
from controller.studies.nomination.calendars import (
    callable_day_loads,
    hottest_events,
    sampled_events,
)
from controller.studies.nomination.planner import BidScenario, Nomination, nominate, shortfalls
from controller.studies.nomination.season import Season
from controller.studies.nomination.stacked import Risk
from forecasting.types import LOADS
from sim.scenario import Scenario

WEIGHT_STEPS = (0.0, 0.01, 0.25, 0.5, 0.75, 0.99, 1.0)


@dataclass(frozen=True)
class PastYear:
    year: int
    scenario: Scenario
    """It runs from the start of the lead-in month to the end of the last month that has a bid."""
    gaps: Sequence[tuple[int, int]] = ()
    """The spans whose data are estimates."""


@dataclass(frozen=True)
class StudySettings:
    program: Cbp
    years: Sequence[PastYear]
    weights: Sequence[float]
    """Each year's weight. The weights are positive and add up to one."""
    months: Mapping[int, str]
    """Each month's number, with its name as the user gave it."""
    bid_year: int
    peak_rise: float = 0.15
    samples: int = 0
    """The number of event calendars for each year and growth. With 0, the hottest days are
    called."""
    seed: int = 0
    growths: Sequence[float] = (0.0,)
    risk: Risk = field(default_factory=Risk)
    fixed_kw: Mapping[int, float] = field(default_factory=dict)

    def solve(self, futures: Sequence[BidScenario]) -> Nomination:
        return nominate(futures, list(self.months), self.risk, self.fixed_kw, self.bid_year)


@dataclass(frozen=True)
class StudyCase:
    """One scenario of the study, with its name and the data that a backtest of it needs."""

    name: str
    year: int
    scenario: Scenario
    future: BidScenario


@dataclass(frozen=True)
class WeightCurve:
    """Figure 5: the bids as weight moves from one scenario to another."""

    first: str
    second: str
    points: list[tuple[float, dict[int, float], float]]
    """The second's weight, the bids, and the expected gain."""


@dataclass(frozen=True)
class Study:
    question: StudySettings
    cases: list[StudyCase]
    nomination: Nomination
    curve: WeightCurve | None
    overbids: dict[str, float]
    """The site file's nominations that cannot be delivered, each with the most that can."""

    @property
    def bids_kw(self) -> dict[int, float]:
        """The bids rounded down to whole kW, with a tolerance for the solver's rounding error."""
        return {m: float(math.floor(kw + 1e-3)) for m, kw in self.nomination.bids_kw.items()}

    @property
    def highest_peak_kw(self) -> float:
        return max(float(outcome.plan.grid_kw.max()) for outcome in self.nomination.outcomes)

    @property
    def peak_cap_kw(self) -> float:
        """The site file takes one cap, so this is the highest of the months that have a bid,
        rounded up to 10 kW."""
        caps = (
            kw
            for season in (story.future.season for story in self.cases)
            for cycle, kw in zip(season.cycles, season.caps_kw, strict=True)
            if {cycle.first.month, cycle.last.month} & self.question.months.keys()
        )
        return 10.0 * math.ceil(round(max(self.highest_peak_kw, *caps)) / 10)


def _grown(scenario: Scenario, growth: float) -> Scenario:
    history = scenario.history
    loads = {load: history[load] * (1 + growth) for load in LOADS if load in history}
    return replace(scenario, history=history.assign(**loads))


def _calendars(question: StudySettings, past: PastYear) -> Iterator[tuple[Event, ...]]:
    """A draw depends only on the seed, month and sample number, so adding samples changes none."""
    program, timeline = question.program, past.scenario.timeline
    conditions, served = past.scenario.conditions, past.scenario.site.plant.served
    load_kw = conditions.loads[served[0]] if served else conditions.electric
    day_loads = {
        month: callable_day_loads(program, timeline, load_kw, f"{past.year}-{month:02}")
        for month in sorted(question.months)
    }

    def events(month: int, sample: int) -> list[Event]:
        random = np.random.default_rng([question.seed, past.year, month, sample])
        called = (
            sampled_events(program, day_loads[month], timeline.zone, random)
            if question.samples
            else hottest_events(program, day_loads[month], timeline.zone)
        )
        if not called:
            raise InputError(
                f"The site file's [cbp] limits allow no event in {MONTH_NAMES[month - 1]}. "
                "Check min_event_hours, assumed_event and max_hours_per_month."
            )
        return called

    for sample in range(max(question.samples, 1)):
        yield tuple(event for month in day_loads for event in events(month, sample))


def _stories(question: StudySettings) -> Iterator[StudyCase]:
    for past, weight in zip(question.years, question.weights, strict=True):
        calendars = list(_calendars(question, past))
        share = weight / len(calendars) / len(question.growths)
        for growth in question.growths:
            scenario = _grown(past.scenario, growth)
            season = Season(scenario.with_perfect_foresight(), question.program, question.peak_rise)
            for number, events in enumerate(calendars, 1):
                name = f"{past.year}" + f", loads {100 * growth:+g}%" * bool(growth)
                name += f", calendar {number}" * bool(question.samples)
                future = BidScenario(season, events, share)
                yield StudyCase(name, past.year, replace(scenario, events=events), future)


def _weight_curve(
    question: StudySettings, cases: list[StudyCase], joint: Nomination
) -> WeightCurve:
    """With more than two scenarios, it uses those that gain most and least from the joint bids."""
    ranked = np.argsort([-joint.gain_usd(outcome) for outcome in joint.outcomes])
    first, second = cases if len(cases) == 2 else (cases[ranked[0]], cases[ranked[-1]])
    points = []
    for step in WEIGHT_STEPS:
        pair = (replace(first.future, weight=1 - step), replace(second.future, weight=step))
        found = question.solve([future for future in pair if future.weight])
        points.append((step, found.bids_kw, found.expected_gain_usd))
    return WeightCurve(first.name, second.name, points)


def _overbids(
    question: StudySettings, cases: list[StudyCase], joint: Nomination
) -> dict[str, float]:
    years = {question.bid_year, *(past.year for past in question.years)}
    futures = [story.future for story in cases]
    found: dict[str, float] = {}
    for year in sorted(years):
        suspect = {
            month_number(month): kw
            for month, kw in question.program.nominations.items()
            if month.startswith(str(year)) and kw > joint.bids_kw.get(month_number(month), np.inf)
        }
        if suspect:
            found |= {f"{year}-{m:02}": kw for m, kw in shortfalls(futures, suspect).items()}
    return found


def run_study(question: StudySettings, tell: Callable[[str], None] = lambda message: None) -> Study:
    cases = list(_stories(question))
    tell(f"Solving {len(cases)} scenario{'s' * (len(cases) > 1)}.")
    joint = question.solve([story.future for story in cases])
    curve = None
    if len(cases) > 1:
        tell("Varying the weights.")
        curve = _weight_curve(question, cases, joint)
    return Study(question, cases, joint, curve, _overbids(question, cases, joint))
