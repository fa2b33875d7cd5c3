import numpy as np
import pandas as pd
import pytest

from adapters.files.history import read_history
from controller.units import KW_PER_TON

nan = np.nan
WAVE = np.round(1000 + 300 * np.sin(np.arange(24 * 21) * 2 * np.pi / 24))


def test_units_are_converted_and_the_result_is_a_history_file(export, imported, tmp_path):
    path = export({"CHW (tons)": [10, 20], "Plant:kW": [5, 6], "OAT": [32, 212 - 108]})
    before = path.read_bytes()
    maps = ["--map=cooling=chw (TONS)", "--map=electric=Plant:kW:MW", "--map=outdoor=OAT:°F"]
    history, findings = imported(path, *maps, "--units=si", "--step=30", zone="America/Phoenix")
    assert history.index[0] == pd.Timestamp("2024-07-01 07:00Z")
    assert list(history["cooling_kw"] / KW_PER_TON) == pytest.approx([10, 10, 20, 20])
    assert list(history["electric_kw"]) == [5000, 5000, 6000, 6000]
    assert list(history["outdoor_c"]) == [0, 0, 40, 40]
    assert 'is marked "kW", but was read as MW' in findings["notes"][0]
    assert len(read_history(tmp_path / "history.csv", "America/Phoenix", 15)) == 8
    assert path.read_bytes() == before


def test_end_stamped_energy_becomes_a_rate(export, imported):
    path = export({"kWh": [1, 3, 2, 4, 2, 1, 2, 1]}, start="2024-07-01 00:15", every="15min")
    history, _ = imported(path, "--map=electric=kWh", "--stamps=end")
    assert history["electric_kw"].to_dict() == {
        pd.Timestamp("2024-07-01 00:00Z"): 10,
        pd.Timestamp("2024-07-01 01:00Z"): 6,
    }


@pytest.mark.parametrize(
    ("fault", "change"),
    [
        (lambda counts: np.r_[counts[:30], counts[30:] - counts[30] + 7], "counter_reset"),
        (lambda counts: counts % 100_000, "counter_reset"),
        (lambda counts: np.r_[counts[:30], 0, 0, counts[32:]], "counter_dropout"),
        (lambda counts: np.r_[counts[:30], 12, counts[31:]], "counter_dropout"),
        (lambda counts: np.r_[counts[:30], 9e9, counts[31:]], "counter_dropout"),
        (lambda counts: np.r_[counts[:30], [counts[29]] * 2, counts[32:]], "counter_stall"),
        (lambda counts: np.r_[counts[:30], nan, counts[31:]], "unreadable"),
        (lambda counts: np.r_[counts[:30], counts[30:] + 5e5], "wild"),
    ],
)
def test_a_counter_gives_its_rate_through_each_fault(export, imported, fault, change):
    counts = 500_000 + np.cumsum(np.r_[0, WAVE])
    history, findings = imported(export({"Meter": fault(counts)}), "--map=electric=Meter:kWh")
    assert history.index[0] == pd.Timestamp("2024-07-01 00:00Z")
    np.testing.assert_allclose(history["electric_kw"], WAVE, rtol=0.03)
    assert set(findings["points"]["electric"]["changes"]) - {"filled_short"} == {change}


def test_a_counter_that_is_cleared_daily_or_rests_nightly(export, imported):
    daily = np.r_[0, np.cumsum(WAVE.reshape(-1, 24), axis=1).ravel()]
    resting = np.where(np.arange(len(WAVE)) % 24 >= 18, 0, WAVE)
    path = export({"Daily": daily, "Resting": np.cumsum(np.r_[5, resting])})
    history, _ = imported(path, "--map=electric=Daily:kWh", "--map=cooling=Resting:ton-h")
    np.testing.assert_allclose(history["electric_kw"], WAVE, rtol=0.01)
    np.testing.assert_allclose(history["cooling_ton"], resting)


def test_every_change_is_reported_and_rules_can_be_waived(export, imported, tmp_path):
    values = WAVE.copy()
    values[[5, 30, 60]], values[100:110] = (1e36, 0, 20_000), values[99]
    path = export({"=KW<b>": values})
    history, findings = imported(path, "--map=electric==KW<b>:kW")
    changes = pd.read_csv(tmp_path / "history-changes.csv")
    assert len(changes) == len(findings["changes"]) == findings["change_count"]
    assert findings["points"]["electric"]["changes"] == {
        "impossible": 1,
        "wild": 1,
        "frozen": 10,
        "dead_zero": 1,
        "filled_short": 3,
        "gap": 10,
    }
    reported = np.zeros(len(values), dtype=bool)
    for change in findings["changes"]:
        reported |= (history.index >= change["start"]) & (history.index < change["end"])
    np.testing.assert_array_equal(reported, history["electric_kw"] != values)
    assert set(changes["source"]) == {"'=KW<b>"}
    assert "=KW<b>" not in (tmp_path / "history-report.html").read_text()
    waivers = ["--keep=wild", "--keep=frozen", "--keep=dead_zero"]
    history, _ = imported(path, "--map=electric==KW<b>:kW", *waivers)
    assert list(history["electric_kw"][6:]) == list(values[6:])


def test_long_gaps_are_filled_from_days_of_the_same_kind(export, imported):
    truth = WAVE * np.where(np.arange(len(WAVE)) // 24 % 7 >= 5, 0.6, 1)
    values = truth.copy()
    values[24 * 11 + 3 : 24 * 13 + 9] = nan
    history, findings = imported(export({"electric_kw": values}), "--fill-long-gaps")
    np.testing.assert_allclose(history["electric_kw"], truth)
    assert findings["points"]["electric"]["changes"]["filled_long"] == 54


def test_the_terminal_says_what_changed_and_how_to_fill_a_gap(cefctl, export):
    path = export({"A": np.r_[WAVE[:9], 1e36, WAVE[10:20], [nan] * 5, WAVE[25:]]})
    out = cefctl("import", path, "--timezone=UTC", "--map=cooling=A:ton").out
    for expected in ("impossible, removed", "--fill-long-gaps", "Nothing was written"):
        assert expected in out


def test_files_join_in_time_and_side_by_side(export, imported):
    june = export({"CHW": [1, 2, 3]}, "june.csv", "2024-06-30 22:00")
    july = export({"chw": [3, 4], "B": [10, 20]}, "july.csv")
    prices = export({"Value": [30, 50] * 2}, "prices.csv", every="30min")
    power = export({"Value": [7, 8]}, "power.csv")
    maps = ["cooling=CHW:ton", "price=prices.csv:Value:USD/MWh", "electric=power.csv:Value:kW"]
    maps += ["electric=B:kW"]
    history, _ = imported(july, june, prices, power, *(f"--map={text}" for text in maps))
    expected = [[1, nan, nan], [2, nan, nan], [3, 17, 0.04], [4, 28, 0.04]]
    np.testing.assert_allclose(history, expected)


def test_a_meter_that_was_renamed_follows_on(export, imported):
    old, new = export({"A": [1, 2]}, "a.csv", "2024-06-30 22:00"), export({"B": [3, 4]}, "b.csv")
    history, _ = imported(old, new, "--map=electric=B:MW", "--map=electric=A:kW")
    assert list(history["electric_kw"]) == [1, 2, 3000, 4000]


def test_a_trend_that_logs_changes_is_weighted_by_time(imported, tmp_path):
    rows = {"00:00": 10, "00:45": 50, "00:51": 50, "01:20": 20, "01:22": 20, "02:00": 20}
    path = tmp_path / "trend.csv"
    path.write_text("t,kW\n" + "".join(f"2024-07-01 {t},{v}\n" for t, v in rows.items()))
    assert list(imported(path, "--map=electric=kW")[0]["electric_kw"]) == [20, 30]


def test_the_site_gives_the_zone_the_units_and_the_step(cefctl, export, tmp_path):
    site = tmp_path / "site.toml"
    site.write_text(
        'timezone = "Asia/Kolkata"\nunits = "si"\n[control]\nstep_minutes = 15\n'
        '[[plant.chillers]]\nname = "a"\ncapacity = "1 MW"\npower = "0.6 kW/ton"\n'
    )
    found = cefctl("import", export({"A": [1]}), "--site", site, "--map=cooling=A:ton", "--json")
    assert found.json["start"] == "2024-07-01T00:00:00+05:30"
    assert (found.json["rows"], found.json["points"]["cooling"]["column"]) == (4, "cooling_kw")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--map 'cooling=CHW tons:ton'"),
        (["--map=cooling"], "write POINT=COLUMN:UNIT"),
        (["--map=coolng=B:ton"], 'Did you mean "cooling"'),
        (["--map=cooling=CHW ton:ton"], 'Did you mean "CHW tons"'),
        (["--map=cooling=B"], "unit is not stated"),
        (["--map=cooling=B:degF"], "not a unit of cooling"),
        (["--map=heating=B:MBTU"], "kBtu or MMBtu"),
        (["--map=electric=B:kWh"], ":counter or :interval"),
        (["--map=electric=B:kW:counter"], "needs a unit of energy"),
        (["--map=outdoor=B:degC"], "impossible for outdoor"),
        (["--map=price=B:$/MWh", "--map=price=CHW tons:$/MWh"], "Keep one"),
        (["--map=cooling=B:ton", "--step=7"], "60, 30 or 15"),
        (["--map=cooling=B:ton", "--timezone=Mars"], "not a time zone"),
    ],
)
def test_bad_requests_write_nothing(cefctl, export, tmp_path, arguments, message):
    path = export({"CHW tons": [1, 2], "B": [100, 200]})
    outcome = cefctl("import", path, "--timezone=UTC", "--out", tmp_path / "h.csv", *arguments)
    assert outcome.code == 2
    assert message in outcome.err
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["h.csv", "h-changes.csv"])
def test_an_input_is_never_overwritten(cefctl, export, tmp_path, name):
    path = export({"cooling_ton": [1, 2]}, name)
    outcome = cefctl("import", path, "--timezone=UTC", "--out", tmp_path / "." / "h.csv")
    assert (outcome.code, "is an input" in outcome.err) == (2, True)


@pytest.mark.parametrize(("name", "maps"), [("wet_bulb_f", []), ("WB", ["--map=wet_bulb=WB:degF"])])
def test_the_wet_bulb_temperature_is_a_point(export, imported, name, maps):
    history, _ = imported(export({name: [50, 68]}), *maps, "--units=si")
    assert list(history["wet_bulb_c"]) == pytest.approx([10, 20])
