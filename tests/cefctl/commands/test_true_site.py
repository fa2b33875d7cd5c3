"""`--true-site` on the command line."""

import pandas as pd
import pytest

from sim.campus.generated import SITE_TOML

pytestmark = pytest.mark.slow

WASTEFUL = SITE_TOML.replace("0.55 kW/ton", "0.65 kW/ton")
TRIP = '[[simulation.trips]]\nmachine = "{}"\nstart = 2025-07-15T06:00:00\nend = {}\n'


@pytest.fixture
def run(cefctl, campus, tmp_path):
    def command(name, true_site, *options):
        (tmp_path / "true.toml").write_text(true_site)
        files = "--site", campus / "site.toml", "--data", campus / "history.csv"
        window = "--start", "2025-07-15", "--end", "2025-07-16", "--out", tmp_path / "out"
        return cefctl(name, *files, *window, "--true-site", tmp_path / "true.toml", *options)

    return command


def test_the_results_say_that_the_plant_differed_and_what_was_learned(run, tmp_path):
    costlier = WASTEFUL.replace('"9 USD/kW"', '"90 USD/kW"')
    summary = run("simulate", costlier, "--forecast", "perfect", "--json").json
    chiller = summary["plant"][0]
    assert (summary["plant_differed"], chiller["site_file"], chiller["true"]) == (True, 0.55, 0.65)
    assert chiller["learned"] == pytest.approx(0.65, abs=0.02)
    peak = pd.read_csv(tmp_path / "out" / "dispatch.csv")["grid_kw"].max()
    assert summary["demand_usd"] == pytest.approx(9 * peak, abs=0.1)
    assert "What the controller learned" in (tmp_path / "out" / "report.html").read_text()


def test_a_sweep_does_not_reuse_the_trials_of_another_true_site(run):
    options = "--error", 0, "--trials", 1, "--horizon", 24, "--jobs", 1, "--json"
    exact, wasteful = (
        run("sweep", site, *options).json["settings"][0] for site in (SITE_TOML, WASTEFUL)
    )
    assert wasteful["learned_plant_kw"]["median"] > 1.05 * exact["learned_plant_kw"]["median"]


@pytest.mark.parametrize(
    ("true_site", "cause"),
    [
        (SITE_TOML.replace("count = 3", "count = 4"), 'has 4 chiller(s) named "chiller"'),
        (SITE_TOML.replace('name = "hrc"', 'name = "x"'), "lacks 2 heat-recovery chiller(s)"),
        (SITE_TOML.partition("[plant.hot")[0] + '[tariff]\ngas_price = "1 USD/kWh"', "a hot_tank"),
        (SITE_TOML + TRIP.format("chiller 9", "2025-07-16"), 'no "chiller 9"'),
        (SITE_TOML + TRIP.format("chiller 1", "2025-07-15"), "must end later"),
        (SITE_TOML + TRIP.format("chiller 1", 12), "12 is not a time"),
        (SITE_TOML + "[simulation]\noutput_share = {chillers = 0.9}", 'no "chillers"'),
        (SITE_TOML + "[simulation]\nmeter_noise = 2", "meter_noise"),
    ],
    ids=lambda text: text if len(text) < 50 else "",
)
def test_a_true_site_that_does_not_fit_is_refused(run, true_site, cause):
    outcome = run("simulate", true_site)
    assert (outcome.code, cause in outcome.err) == (2, True), outcome.err
