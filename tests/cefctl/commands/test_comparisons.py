"""One July day of a flat 11,000 kW at 0.10 USD/kWh and 2 USD/kW. The tank starts half full, so the
timer puts in 20,000 kWh by 10:00, draws 24,000 by 20:00 and puts back 4/14 of that by midnight."""

import pytest

from cefctl.commands.plant.learned import reported_estimate
from cefctl.ineffective_flags import ineffective_flags
from controller.explain.plant_findings import learned_fields
from controller.plant.learning.estimate import PlantEstimate
from sim.backtest.forecast_choice import ForecastChoice
from sim.backtest.savings import part_months
from tests.support.planning import flat_history, refusal, write_rows, write_site
from tests.support.small_plants import chillers, scenario_of, small_site

PERFECT = ("--forecast", "perfect")


@pytest.fixture
def day(cefctl, tmp_path):
    def run(command, *flags, grid=None, timer="", **site):
        site["tariff"] = f"[timer]\ndepth = 0.6\n{timer}"
        history = flat_history("2025-06-20", "2025-07-10")
        history = history if grid is None else history.assign(grid_kw=grid)
        files = ["--site", write_site(tmp_path, **site), "--out", tmp_path / "out"]
        files += ["--data", write_rows(tmp_path / "history.csv", history)]
        return cefctl(command, *files, "--start", "2025-07-07", "--end", "2025-07-08", *flags)

    return run


def test_the_timer_the_real_plant_and_the_gap(day):
    bid = 'nomination = { "2025-07" = "1 MW" }'
    found = day("simulate", "--policy", "timer", *PERFECT, "--json", grid=12_000, cbp=bid).json
    # Its refill draws 500 kW, and energy with the refill is that of a flat load.
    assert found["net_usd"] == pytest.approx(26_400 + 2 * 11_500)
    assert found["timer"]["net_usd"] == pytest.approx(found["net_usd"])
    assert (found["cbp_usd"], found["timer"]["unmet_cooling_kwh"]) == (0, 0)

    gap = found["gap"]
    assert gap["total_usd"] == pytest.approx(found["net_usd"] - found["bound_usd"], abs=0.02)
    assert gap["cbp_usd"] == 20_000
    assert gap["demand"] == {"2025-07": {"all_hours": pytest.approx(1000, abs=1)}}

    stored_usd = 0.1 * 0.25 * (20_000 - 24_000 + 24_000 * 4 / 14)
    saving = 28_800 + 24_000 - (26_400 + stored_usd + 23_000)
    real = {"energy_usd": 28_800, "demand_usd": 24_000, "saving_usd": saving}
    assert found["as_run"] == pytest.approx(real, abs=0.01)


def test_the_comparisons_are_printed_and_reported(day, tmp_path):
    printed = day("simulate", "--policy", "timer", *PERFECT, "--no-cbp", grid=12_000)
    for text in (printed.out, (tmp_path / "out/report.html").read_text()):
        assert "the same as a timer that draws 60% of the cold tank from 10:00 to 20:00" in text
        assert "It lost 1,000 USD on demand charges in 2025-07." in text
        assert "As run" in text
    assert "cannot include gas" in printed.err
    assert "covers 1 of the 31 days of 2025-07" in printed.err


def test_the_site_file_sets_the_timer(day):
    found = day("optimize", "--no-cbp", "--json", timer='start = "05:00"').json
    assert found["timer"]["saving_usd"] == pytest.approx(2 * 1000, abs=1)
    assert found["as_run"] is None
    assert "the same time" in refusal(day("optimize", timer='start = "20:00"'))


def test_only_months_covered_in_part_are_listed():
    from_7_july_to_september = scenario_of(small_site(chillers()), 24 * (25 + 31))
    assert part_months(from_7_july_to_september) == {"2025-07": (25, 31)}


def test_an_idle_flag_is_pointed_out_and_is_no_error(day):
    outcome = day("simulate", "--policy", "timer", *PERFECT, "--seed", 4, "--json")
    assert outcome.json["notes"][0].startswith("--seed has no effect")
    assert "--seed has no effect" in outcome.err


@pytest.mark.parametrize(
    ("policy", "choice", "idle"),
    [
        ("default", ForecastChoice("martingale", seed=1), []),
        ("default", ForecastChoice("learned", seed=1, weather="forecast"), ["--error"]),
        ("paper", ForecastChoice("perfect", weather="observed"), ["--error", "--weather"]),
        ("timer", ForecastChoice("martingale"), ["--buffer", "--solver"]),
    ],
)
def test_which_flags_are_idle(policy, choice, idle):
    found = ineffective_flags(policy, choice, error=0.5, buffer=2, solver="osqp")
    assert [sentence.split()[0] for sentence in found] == idle


def test_what_was_learned_is_read_back_from_the_setpoints():
    site = small_site(chillers())
    learned = PlantEstimate(
        supply={"cooling": {"chiller": 0.8}}, power_per_made={"chiller": 1.5}, standing_kw=40
    )
    plant = reported_estimate(site, {"learned": learned_fields(site, learned)}).applied(site.plant)
    (group,) = plant.groups
    assert (group.power / group.supplies("cooling"), group.supplies("cooling")) == pytest.approx(
        (0.3, 0.8)
    )
    assert plant.standing_kw == 40
    assert reported_estimate(site, {"learned": {"groups": []}}) is None
