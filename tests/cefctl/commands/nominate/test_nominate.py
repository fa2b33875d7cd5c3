import tomllib

import pandas as pd
import pytest

from tests.support.planning import flat_history, refusal, write_rows, write_site

pytestmark = pytest.mark.slow


@pytest.fixture
def nominate(cefctl, tmp_path):
    def run(*options, history=None, years="2025", months="jul", rise=0.05, **site):
        data = write_rows(tmp_path / "history.csv", flat_history() if history is None else history)
        files = ["--site", write_site(tmp_path, **site), "--data", data, "--out", tmp_path / "out"]
        asked = ["--years", years, "--months", months, "--peak-rise", rise]
        return cefctl("nominate", *files, *asked, "--json", *options)

    return run


def two_years(**first_year):
    return pd.concat(
        [flat_history("2024-06-01", "2024-08-01").assign(**first_year), flat_history()]
    )


def test_the_bid_is_the_chillers_power_plus_the_rise_in_the_peak(nominate, tmp_path):
    found = nominate().json
    assert found["nomination_kw"]["jul"] == pytest.approx(1000 + 550, abs=8)
    assert found["changes"]["jun"]["peak_kw"] == pytest.approx(550, abs=1)
    assert found["changes"]["jun"]["demand_usd"] == pytest.approx(2 * 550, abs=2)
    assert found["changes"]["jul"]["cbp_usd"] == pytest.approx(-20 * 1550, abs=160)
    total = sum(month["bill_usd"] for month in found["changes"].values())
    assert found["expected_gain_usd"] == pytest.approx(-total, abs=0.05)
    lines = tomllib.loads((tmp_path / "out/nomination.toml").read_text())["cbp"]
    assert lines["nomination"] == {"2026-07": f"{found['nomination_kw']['jul']:.0f} kW"}
    assert "Plant &lt;b&gt;one" in (tmp_path / "out/report.html").read_text()


def test_a_small_tank_limits_both_the_shed_and_the_baseline(nominate):
    # 8,000 kWh over four hours moves the chillers by 500 kW, down in events and up in baselines.
    found = nominate(tank=8000).json
    assert found["nomination_kw"]["jul"] == pytest.approx(1000, abs=1)


def test_without_a_raised_baseline_only_the_shed_counts(nominate):
    found = nominate(cbp="raise_baseline = false").json
    assert found["nomination_kw"]["jul"] == pytest.approx(1000, abs=8)


@pytest.mark.parametrize(("part", "name"), [("tank", "cold_tank"), ("chiller", "chiller")])
def test_the_value_of_capacity_is_what_a_little_more_really_gains(nominate, part, name):
    sizes = {"tank": 8000, "chiller": 5000}
    before = nominate(**sizes).json
    after = nominate(**sizes | {part: sizes[part] + 20}).json
    (value,) = (value for value in before["capacity_values"] if value["name"] == name)
    gained = (after["expected_gain_usd"] - before["expected_gain_usd"]) / 20
    assert gained > 1
    assert value["usd"] - value["without_cbp_usd"] == pytest.approx(gained, rel=0.03)


def test_one_bid_serves_every_scenario_however_unlikely(nominate):
    found = nominate(
        "--weights", "0.01,0.99", history=two_years(cooling_kw=2000), years="2024,2025"
    )
    small, large = 500 + 525, 1000 + 550
    assert found.json["nomination_kw"]["jul"] == pytest.approx(small, abs=8)
    curve = {point["weight"]: point["planned_kw"]["jul"] for point in found.json["by_weight"]}
    assert [curve[0], curve[0.99], curve[1]] == pytest.approx([small, small, large], abs=8)


def test_weights_and_risk_decide_a_bid_that_pays_in_only_one_year(nominate):
    # Above 1,000 kW a bid needs a higher peak, which costs 2 USD/kW in 2025 and 30 more in 2024.
    costly = '{ "2024-01" = "30 USD/kW", "2025-01" = "0 USD/kW" }'
    tariff = f'demand_periods = [{{ name = "dear", months = ["jun"], charge = {costly} }}]'

    def bid(*options):
        asked = nominate(*options, history=two_years(), years="2024,2025", tariff=tariff)
        return asked.json["nomination_kw"]["jul"]

    assert bid("--weights", "0.3,0.7") == pytest.approx(1550, abs=10)
    assert bid("--weights", "0.8,0.2") == pytest.approx(1000, abs=10)
    assert bid("--weights", "0.3,0.7", "--risk", 1) == pytest.approx(1000, abs=10)


def test_growth_and_samples_multiply_the_scenarios_and_follow_the_seed(nominate):
    def calendars(*options):
        return [s["event_days"] for s in nominate(*options).json["scenarios"]]

    found = nominate("--samples", 2, "--growth", "0,-10%").json
    assert [s["weight"] for s in found["scenarios"]] == [0.25] * 4
    assert found["nomination_kw"]["jul"] == pytest.approx(0.9 * 1550, abs=10)
    first, second = (s["event_days"] for s in found["scenarios"][:2])
    assert first != second
    assert calendars("--samples", 1) == [first] != calendars("--samples", 1, "--seed", 1)


@pytest.mark.parametrize(("rise_kw", "price"), [(3000, 20), (900, 0.1)])
def test_a_month_is_left_out_if_it_cannot_be_delivered_or_does_not_pay(nominate, rise_kw, price):
    history = flat_history()
    history.loc["2025-07", "electric_kw"] += rise_kw
    found = nominate(history=history, july=price).json
    assert found["nomination_kw"] == {"jul": 0}
    assert found["expected_gain_usd"] == pytest.approx(0, abs=1)
    assert any("No bid for jul" in note for note in found["notes"])


def test_a_fixed_bid_is_costed(nominate):
    found = nominate("--bid", "jul=1.2MW", months="July").json
    assert found["nomination_kw"] == {"July": 1200}
    assert found["changes"]["jun"]["peak_kw"] == pytest.approx(200, abs=8)


def test_a_bid_that_the_plant_cannot_deliver(nominate, tmp_path):
    message = refusal(nominate("--bid", "jul=2MW", tank=8000))
    assert "cannot deliver 2,000 kW in jul (at most 1,000 kW)" in message
    assert not (tmp_path / "out").exists()
    notes = nominate(tank=8000, cbp='nomination = { "2025-07" = "2 MW" }').json["notes"]
    assert any("2,000 kW for 2025-07, which the plant cannot deliver" in note for note in notes)


def test_a_long_gap_is_filled_and_told_of(nominate):
    history = flat_history()
    found = nominate(history=history.drop(history.loc["2025-07-01":"2025-07-02"].index)).json
    assert found["nomination_kw"]["jul"] == pytest.approx(1550, abs=8)
    assert any("lacks 48 hours" in note and "overlap 2 of" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("options", "asked", "expected"),
    [
        ([], {"years": "2024,2025"}, "lacks all of 2024-07. Add the data, take 2024 out"),
        ([], {"months": "jun"}, "lacks all of 2025-05, the lead-in month"),
        ([], {"history": flat_history(end="2025-07-20")}, "lacks 39% of 2025-07"),
        ([], {"history": flat_history(end="2025-07-31")}, "does not cover"),
        ([], {"history": flat_history().iloc[[*range(99), *range(199, 1464)]]}, "100 hours from"),
        ([], {"history": flat_history().drop(columns="cooling_kw")}, "no cooling"),
        ([], {"months": "sep"}, "no capacity price for sep"),
        ([], {"months": "jul,summer"}, '"summer" is not a month'),
        ([], {"years": "2025,2025"}, "twice"),
        (["--weights", "0.5,0.5"], {}, "give 1, one for each year, not 2"),
        (["--weights", "0.5,0.4"], {"years": "2024,2025"}, "add up to 0.9"),
        (["--weights", "-1,2"], {"years": "2024,2025"}, '"-1" is not a number from 0 to 1'),
        (["--weights", "nan"], {}, '"nan" is not a number'),
        (["--bid", "aug=1MW"], {}, "aug is not among --months"),
        (["--bid", "jul=5"], {}, "like jul=5MW"),
        (["--risk", "2"], {}, "from 0 to 1"),
    ],
)
def test_bad_input(nominate, tmp_path, options, asked, expected):
    assert expected in refusal(nominate(*options, **asked))
    assert not (tmp_path / "out").exists()


def test_the_stanford_bids_of_2016(cefctl, stanford, tmp_path):
    files = [
        "--site",
        stanford / "site.toml",
        "--data",
        stanford / "history.csv",
        "--out",
        tmp_path,
    ]
    found = cefctl("nominate", *files, "--years", 2016, "--months", "jul,aug", "--json").json
    assert found["nomination_kw"] == pytest.approx({"jul": 6900, "aug": 8600}, rel=0.03)
    assumed = pd.read_csv(stanford / "events-2016.csv")["start"].str[:10]
    assert found["scenarios"][0]["event_days"] == list(assumed)


def test_two_stanford_years_with_their_real_gaps(cefctl, stanford, tmp_path):
    files = [
        "--site",
        stanford / "site.toml",
        "--data",
        stanford / "history.csv",
        "--out",
        tmp_path,
    ]
    done = cefctl("nominate", *files, "--years", "2015,2016", "--months", "aug,sep")
    assert done.code == 0
    assert '"2017-09" = ' in done.out
    assert "the longest, 46 h" in done.err
