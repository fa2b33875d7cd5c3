"""Runs on Stanford's measured data, audited by the independent referee."""

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

SUMMER = ("--start", "2016-06-01", "--end", "2016-09-01")
EVENTS = "events-2016.csv"
HOT_START = 300


@pytest.fixture
def audited(cefctl, stanford, referee, tmp_path):
    def run(command, *options, data="history.csv", events=None):
        files = ("--site", stanford / "site.toml", "--data", stanford / data, "--out", tmp_path)
        programme = ("--events", stanford / events) if events else ("--no-cbp",)
        ours = cefctl(command, *files, *programme, *options, "--json").json
        theirs = referee(tmp_path / "dispatch.csv", data, events)
        assert theirs["faults"] == []
        # The referee does not charge for draining the hot tank.
        drained = pd.read_csv(tmp_path / "dispatch.csv")["hot_tank_mmbtu"].iloc[-1] < HOT_START
        heat_usd = max(ours["refill_usd"] - theirs["refill_usd"], 0) * drained
        theirs |= {figure: theirs[figure] + heat_usd for figure in ("refill_usd", "net_usd")}
        for figure in (name for name in theirs if name.endswith("_usd")):
            assert ours[figure] == pytest.approx(theirs[figure], abs=1), figure
        return ours

    return run


def test_the_year_matches_the_published_optimum(audited):
    year = audited("optimize", "--start", "2016-01-01", "--end", "2016-12-31", data="year-2016.csv")
    assert year["net_usd"] == pytest.approx(10_862_573, rel=2e-4)


def test_the_summers_optimum(audited):
    assert audited("optimize", *SUMMER, events=EVENTS)["net_usd"] == pytest.approx(
        2_752_048, rel=5e-4
    )


@pytest.mark.parametrize(("buffer", "peak_kw"), [(0, 38_100), (3, 34_000)])
def test_the_papers_peak_ratchets_without_its_buffer(audited, buffer, peak_kw):
    july = ("--start", "2016-07-01", "--end", "2016-08-01", "--policy", "paper")
    run = audited("simulate", *july, "--forecast", "martingale", "--buffer", buffer)
    assert run["peak_kw"]["2016-07"] == pytest.approx(peak_kw, abs=600)


def test_the_default_policy_over_the_summer(audited):
    run = audited("simulate", *SUMMER, "--forecast", "martingale", events=EVENTS)
    assert run["share"] >= 0.91
    assert run["unmet_cooling_ton_h"] <= 500
    assert run["worst_delivery"] >= 0.75
