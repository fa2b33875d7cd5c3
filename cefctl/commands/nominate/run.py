"""`cefctl nominate`: parses the options into a study's inputs, and writes its results."""

import calendar
from dataclasses import dataclass
from pathlib import Path

from cefctl.commands.nominate.years import past_year
from cefctl.inputs import load_history
from cefctl.option_lists import number, parse_list, parse_one, power, whole_number
from cefctl.reports.nomination import change_table, headline, nomination_report, trial_table
from cefctl.reports.results import print_results, save_results
from controller.calendar import MONTH_NAMES
from controller.errors import InputError
from controller.market.programs.cbp.program import Cbp
from controller.site import Site
from controller.studies.nomination.stacked import Risk
from sim.nomination.recommendation import Recommendation
from sim.nomination.study import StudySettings

_MAX_SCENARIOS = 200


@dataclass(frozen=True)
class QuestionOptions:
    """The options as the user typed them, before parsing."""

    years: str
    months: str
    weights: str | None = None
    bid: str | None = None
    bid_year: int | None = None
    peak_rise: str = "0.15"
    samples: int = 0
    seed: int = 0
    growth: str = "0"
    risk: str = "0"
    tail: str = "0.2"


def _month(word: str) -> int:
    for month, short in enumerate(MONTH_NAMES, 1):
        spellings = (short, calendar.month_name[month].lower(), str(month), f"{month:02}")
        if word.lower() in spellings or (word.lower(), month) == ("sept", 9):
            return month
    raise InputError("a month, like jul or aug")


def _month_bid(word: str) -> tuple[int, float]:
    month, _, amount = word.partition("=")
    try:
        return _month(month.strip()), power(amount.strip())
    except InputError:
        raise InputError("a month and a power, like jul=5MW") from None


def _weights(text: str | None, years: tuple[int, ...]) -> dict[int, float]:
    """Each year's weight. Years with zero weight are left out."""
    if text is None:
        return dict.fromkeys(years, 1 / len(years))
    weights = parse_list(text, "--weights", number(0, 1), repeats=True)
    if len(weights) != len(years):
        raise InputError(
            f"--weights {text} does not fit --years {','.join(map(str, years))}: "
            f"give {len(years)}, one for each year, not {len(weights)}."
        )
    # The tolerance accepts thirds written as 0.33.
    if abs((total := sum(weights)) - 1) > 0.0101:
        raise InputError(f"--weights {text} add up to {total:g}. Make them add up to 1.")
    return {year: weight / total for year, weight in zip(years, weights, strict=True) if weight}


def _fixed_bids(text: str | None, months: dict[int, str]) -> dict[int, float]:
    bids = () if text is None else parse_list(text, "--bid", _month_bid)
    if len(dict(bids)) < len(bids):
        raise InputError(f"--bid {text} has two bids for one month. Keep one.")
    if unlisted := [MONTH_NAMES[month - 1] for month, _ in bids if month not in months]:
        raise InputError(f"--bid {text}: {unlisted[0]} is not among --months. Add it there.")
    return dict(bids)


def parse_question(
    site: Site, site_file: Path, data: Path, typed: QuestionOptions
) -> StudySettings:
    if (program := site.program(Cbp)) is None:
        raise InputError(f"{site_file} has no [cbp] section. Add one, with its capacity prices.")
    years = parse_list(typed.years, "--years", whole_number(1972, 2198))
    numbers = parse_list(typed.months, "--months", _month)
    months = dict(sorted(zip(numbers, map(str.strip, typed.months.split(",")), strict=True)))
    bid_year = typed.bid_year or max(years) + 1
    if unpriced := [m for m in months if not program.capacity_price(f"{bid_year}-{m:02}")]:
        raise InputError(
            f"{site_file} has no capacity price for {MONTH_NAMES[unpriced[0] - 1]} {bid_year}. "
            "Add one to [cbp.capacity_price], or take the month out of --months."
        )
    weights, fixed = _weights(typed.weights, years), _fixed_bids(typed.bid, months)
    growths = parse_list(typed.growth, "--growth", number(-0.9, 1))
    if (count := len(weights) * len(growths) * max(typed.samples, 1)) > _MAX_SCENARIOS:
        raise InputError(f"That is {count} scenarios, over {_MAX_SCENARIOS}. Lower --samples.")
    risk = Risk(
        parse_one(typed.risk, "--risk", number(0, 1)),
        parse_one(typed.tail, "--tail", number(0.001, 1)),
    )
    peak_rise = parse_one(typed.peak_rise, "--peak-rise", number(0, 1))
    history = load_history(site, data)
    return StudySettings(
        program=program,
        years=[past_year(site, history, year, numbers, data) for year in weights],
        weights=list(weights.values()),
        months=months,
        bid_year=bid_year,
        peak_rise=peak_rise,
        samples=typed.samples,
        seed=typed.seed,
        growths=growths,
        risk=risk,
        fixed_kw=fixed,
    )


def parse_check_options(shares: str, least_ratio: str) -> tuple[tuple[float, ...], float]:
    return (
        parse_list(shares, "--verify-at", number(0, 2)),
        parse_one(least_ratio, "--min-delivery", number(0, 2)),
    )


def present_recommendation(recommendation: Recommendation, folder: Path, *, as_json: bool) -> None:
    summary, lines = recommendation.summary, recommendation.site_lines
    save_results(folder, summary, nomination_report(recommendation), {"nomination.toml": lines})
    tables = {"Expected change, with perfect foresight": change_table(recommendation)}
    if verification := recommendation.verification:
        tables["What the controller delivers"] = trial_table(recommendation, verification)
    closing = f"{headline(recommendation)}\n\n{lines}"
    print_results(summary, tables, folder / "nomination.toml", as_json=as_json, closing=closing)
