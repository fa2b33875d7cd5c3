from dataclasses import replace

import pytest

from adapters.site import load_site
from cefctl.commands.nominate.run import QuestionOptions, parse_question
from controller.market.programs.cbp.program import Cbp
from sim.backtest.forecast_choice import ForecastChoice
from sim.nomination.study import run_study
from sim.nomination.verify import VerifySettings, verify_bids
from tests.support.planning import flat_history, write_rows, write_site

pytestmark = pytest.mark.slow


def test_the_real_controller_is_recommended_a_bid_that_it_delivers(cefctl, tmp_path):
    files = ["--site", write_site(tmp_path, horizon=12), "--out", tmp_path / "out"]
    files += ["--data", write_rows(tmp_path / "history.csv", flat_history())]
    asked = ["--years", 2025, "--months", "jul", "--peak-rise", 0.05, "--json"]
    trial = ["--verify", "--verify-at", "0.4,2", "--forecast", "perfect", "--policy", "paper"]
    found = cefctl("nominate", *files, *asked, *trial, "--jobs", 1).json

    none, modest, double = found["verified"]
    assert (none["gain_usd"], none["worst_delivery"]) == (0, None)
    assert modest["delivered"]
    assert not double["delivered"]
    assert double["worst_delivery"] < 0.75 <= modest["worst_delivery"]
    assert found["nomination_kw"] == modest["nomination_kw"] != found["planned_kw"]
    assert f'"{modest["nomination_kw"]["jul"]:.0f} kW"' in found["site_lines"]
    assert "What the controller delivers" in (tmp_path / "out/report.html").read_text()


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    site, data = write_site(folder), write_rows(folder / "h.csv", flat_history(end="2025-09-01"))
    found = run_study(
        parse_question(load_site(site).site, site, data, QuestionOptions("2025", "jul,aug"))
    )
    return replace(found, nomination=replace(found.nomination, bids_kw={7: 1000.0, 8: 1000.0}))


def recommended(study, reach_kw, unmet_kwh=lambda bids: 0.0):
    """With a stand-in controller that sheds up to `reach_kw` in each month, at no cost."""

    def figures(trial):
        program = trial.scenario.site.program(Cbp)
        bids = {month: program.nomination(month) if program else 0 for month in reach_kw}
        ratios = {month: min(reach_kw[month] / kw, 1) if kw else 1 for month, kw in bids.items()}
        months = {
            month: {"net_usd": -kw * ratios[month], "payment_share": ratios[month]}
            | {"ratios": [ratios[month]] if kw else [], "unmet_cooling_kwh": 0.0}
            for month, kw in bids.items()
        }
        net = sum(month["net_usd"] for month in months.values())
        unmet = unmet_kwh(list(bids.values()))
        return {
            "months": months,
            "net_usd": net,
            "unmet_cooling_kwh": unmet,
            "unmet_heating_kwh": 0,
            "troubled_steps": 0,
        }

    check = VerifySettings([0.5, 1], ForecastChoice(), 0.75)
    return verify_bids(study, check, lambda trials: [*map(figures, trials)]).recommended.bids_kw


def test_each_month_gets_its_own_bid(study):
    assert recommended(study, {"2025-07": 1000, "2025-08": 800}) == {7: 1000, 8: 500}


def test_a_mixture_counts_only_if_it_holds_when_run(study):
    reach = {"2025-07": 1000, "2025-08": 800}
    assert recommended(study, reach, lambda bids: 1e5 * (bids == [1000, 500])) == {7: 500, 8: 500}


def test_no_bid_is_worth_lost_cooling(study):
    reach = {"2025-07": 1000, "2025-08": 1000}
    assert recommended(study, reach, lambda bids: 100 * sum(bids)) == {7: 0, 8: 0}
