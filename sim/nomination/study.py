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
    callable_day_cooling,
    hottest_events,
    sampled_events,
)
from controller.studies.nomination.planner import Future, Nomination, nominate, shortfalls
from controller.studies.nomination.season import Season
from controller.studies.nomination.stacked import Risk
from forecasting.types import LOADS
from sim.scenario import Scenario

WEIGHT_STEPS = (0.0, 0.01, 0.25, 0.5, 0.75, 0.99, 1.0)


@dataclass(frozen=True)
class PastYear:
    year: int
    scenario: Scenario
    """From the start of the lead-in month to the end of the last month bid for."""
    gaps: Sequence[tuple[int, int]] = ()
    """The spans whose data are estimates."""


@dataclass(frozen=True)
class Question:
    program: Cbp
    years: Sequence[PastYear]
    weights: Sequence[float]
    """One for each year, positive, and adding up to one."""
    months: Mapping[int, str]
    """Each month's number, with its name as the user gave it."""
    bid_year: int
    peak_rise: float = 0.15
    samples: int = 0
    """Event calendars drawn for each year and growth; none means the hottest days."""
    seed: int = 0
    growths: Sequence[float] = (0.0,)
    risk: Risk = field(default_factory=Risk)
    fixed_kw: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Story:
    """A future, with its name and the data that a backtest of it needs."""

    name: str
    year: int
    scenario: Scenario
    future: Future


@dataclass(frozen=True)
class WeightCurve:
    """Figure 5: the bids as weight moves from one scenario to another."""

    first: str
    second: str
    points: list[tuple[float, dict[int, float], float]]
    """The second's weight, the bids, and the expected gain."""


@dataclass(frozen=True)
class Study:
    question: Question
    stories: list[Story]
    nomination: Nomination
    curve: WeightCurve | None
    overbids: dict[str, float]
    """The site file's nominations that cannot be delivered, each with the most that can."""

    @property
    def bids_kw(self) -> dict[int, float]:
        """Rounded down to whole kW, but for the solver's last digits."""
        return {m: float(math.floor(kw + 1e-3)) for m, kw in self.nomination.bids_kw.items()}

    @property
    def highest_peak_kw(self) -> float:
        return max(float(outcome.plan.grid_kw.max()) for outcome in self.nomination.outcomes)

    @property
    def peak_cap_kw(self) -> float:
        """The site file takes one cap: the highest that a month bid for had, in steps of 10 kW."""
        caps = (
            kw
            for story in self.stories
            for cycle, kw in zip(
                story.future.season.cycles, story.future.season.caps_kw, strict=True
            )
            if {cycle.first.month, cycle.last.month} & self.question.months.keys()
        )
        return 10.0 * math.ceil(round(max(self.highest_peak_kw, *caps)) / 10)


def _grown(scenario: Scenario, growth: float) -> Scenario:
    history = scenario.history
    loads = {load: history[load] * (1 + growth) for load in LOADS if load in history}
    return replace(scenario, history=history.assign(**loads))


def _calendars(question: Question, past: PastYear) -> Iterator[tuple[Event, ...]]:
    """A draw depends only on the seed, the month and its number, so more samples add to fewer."""
    program, timeline = question.program, past.scenario.timeline
    cooling = {
        month: callable_day_cooling(
            program, timeline, past.scenario.conditions.loads["cooling"], f"{past.year}-{month:02}"
        )
        for month in sorted(question.months)
    }

    def events(month: int, sample: int) -> list[Event]:
        random = np.random.default_rng([question.seed, past.year, month, sample])
        called = (
            sampled_events(program, cooling[month], timeline.zone, random)
            if question.samples
            else hottest_events(program, cooling[month], timeline.zone)
        )
        if not called:
            raise InputError(
                f"The site file's [cbp] limits allow no event in {MONTH_NAMES[month - 1]}. "
                "Check min_event_hours, assumed_event and max_hours_per_month."
            )
        return called

    for sample in range(max(question.samples, 1)):
        yield tuple(event for month in cooling for event in events(month, sample))


def _stories(question: Question) -> Iterator[Story]:
    for past, weight in zip(question.years, question.weights, strict=True):
        calendars = list(_calendars(question, past))
        share = weight / len(calendars) / len(question.growths)
        for growth in question.growths:
            scenario = _grown(past.scenario, growth)
            season = Season(scenario.with_perfect_foresight(), question.program, question.peak_rise)
            for number, events in enumerate(calendars, 1):
                name = f"{past.year}" + f", loads {100 * growth:+g}%" * bool(growth)
                name += f", calendar {number}" * bool(question.samples)
                future = Future(season, events, share)
                yield Story(name, past.year, replace(scenario, events=events), future)


def _weight_curve(question: Question, stories: list[Story], joint: Nomination) -> WeightCurve:
    """Of more than two scenarios it takes the two that gain most and least from the joint bids."""
    ranked = np.argsort([-joint.gain_usd(outcome) for outcome in joint.outcomes])
    first, second = stories if len(stories) == 2 else (stories[ranked[0]], stories[ranked[-1]])
    points = []
    for step in WEIGHT_STEPS:
        pair = (replace(first.future, weight=1 - step), replace(second.future, weight=step))
        futures = [future for future in pair if future.weight]
        found = nominate(
            futures, list(question.months), question.risk, question.fixed_kw, question.bid_year
        )
        points.append((step, found.bids_kw, found.expected_gain_usd))
    return WeightCurve(first.name, second.name, points)


def _overbids(question: Question, stories: list[Story], joint: Nomination) -> dict[str, float]:
    years = {question.bid_year, *(past.year for past in question.years)}
    futures = [story.future for story in stories]
    found: dict[str, float] = {}
    for year in sorted(years):
        doubtful = {
            month_number(month): kw
            for month, kw in question.program.nominations.items()
            if month.startswith(str(year)) and kw > joint.bids_kw.get(month_number(month), np.inf)
        }
        if doubtful:
            found |= {f"{year}-{m:02}": kw for m, kw in shortfalls(futures, doubtful).items()}
    return found


def run_study(question: Question, tell: Callable[[str], None] = lambda message: None) -> Study:
    stories = list(_stories(question))
    tell(f"Solving {len(stories)} scenario{'s' * (len(stories) > 1)}.")
    futures = [story.future for story in stories]
    joint = nominate(
        futures, list(question.months), question.risk, question.fixed_kw, question.bid_year
    )
    curve = None
    if len(stories) > 1:
        tell("Varying the weights.")
        curve = _weight_curve(question, stories, joint)
    return Study(question, stories, joint, curve, _overbids(question, stories, joint))
