from typing import Annotated

from typer import Option

from cefctl import options
from cefctl.options import Jobs, Scheduler


def _listed(about: str) -> object:
    return Option(metavar="LIST", help=about)


def _share(about: str) -> object:
    return Option(metavar="SHARE", help=about)


def nominate(
    site: options.SiteFile,
    data: options.DataFile,
    years: Annotated[str, _listed("Past years, each a scenario, like 2015,2016.")],
    months: Annotated[str, _listed("The months to bid for, like aug,sep.")],
    out: options.OutFolder,
    weights: Annotated[str | None, _listed("Each year's chance. [default: equal]")] = None,
    peak_rise: Annotated[str, _share("How far the bids may raise a month's peak.")] = "0.15",
    samples: Annotated[
        int, Option(min=0, help="Random event calendars a year, in place of the hottest days.")
    ] = 0,
    seed: Annotated[int, Option(min=0, help="Seed of the calendars and forecast errors.")] = 0,
    growth: Annotated[str, _listed("Load growths, each a scenario, like 0,0.05.")] = "0",
    risk: Annotated[str, _share("The weight on the worst outcomes (CVaR), 0 to 1.")] = "0",
    tail: Annotated[str, _share("How much of the outcomes counts as the worst.")] = "0.2",
    bid: Annotated[str | None, _listed("Bids to hold fixed, like aug=5MW.")] = None,
    bid_year: Annotated[
        int | None,
        Option(min=1972, max=2199, metavar="YEAR", help="[default: the one after --years]"),
    ] = None,
    verify: Annotated[
        bool, Option("--verify", help="Backtest the controller, and recommend what it delivers.")
    ] = False,
    verify_at: Annotated[str, _listed("The shares of the bids to try.")] = "0.2,0.4,0.6,0.8,1",
    min_delivery: Annotated[str, _share("What every hour of a verified bid must reach.")] = "0.75",
    policy: options.PolicyOption = None,
    forecast: options.ForecastOption = None,
    error: options.ErrorOption = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Plan the capacity to bid in the CBP, from past years.

    The options after --verify are for its backtests.
    """
    from adapters.site import load_site
    from cefctl.commands.nominate import run as work
    from cefctl.commands.sweep.trials import TrialRunner
    from cefctl.inputs import forecast_choice
    from cefctl.reports.terminal import note
    from sim.nomination.recommendation import Recommendation
    from sim.nomination.study import run_study
    from sim.nomination.verify import VerifySettings, verify_bids

    shares, least_ratio = work.parse_check_options(verify_at, min_delivery)
    check = VerifySettings(shares, forecast_choice(forecast, error, seed), least_ratio)
    runner = TrialRunner(out / "trials", jobs, scheduler)
    typed = work.QuestionOptions(
        years, months, weights, bid, bid_year, peak_rise, samples, seed, growth, risk, tail
    )
    tuned = load_site(site).site.with_control(policy=policy)
    question = work.parse_question(tuned, site, data, typed)
    study = run_study(question, note)
    recommendation = Recommendation(study, verify_bids(study, check, runner) if verify else None)
    work.present_recommendation(recommendation, out, as_json=as_json)
