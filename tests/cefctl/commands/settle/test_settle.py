import pandas as pd
import pytest

from tests.support.planning import flat_history, refusal, write_events, write_rows, write_site

BID = 'nomination = { "2025-07" = "1000 kW" }'
EVENT = ("2025-07-15", 14, 15)
PERIODS = """energy_price = "0.10 USD/kWh"
energy_periods = [{ hours = ["12:00", "18:00"], days = "weekdays", price = "0.30 USD/kWh" }]
demand_periods = [{ name = "peak", hours = ["12:00", "18:00"], charge = "10 USD/kW" }]"""


def meter(changes=None, step="h", start="2025-06-01"):
    """10,000 kW at 0.1 USD/kWh, but for the hours or moments in `changes`."""
    frame = flat_history(start, step=step).rename(columns={"electric_kw": "grid_kw"})
    for when, kw in (changes or {}).items():
        frame.loc[when, "grid_kw"] = kw
    return frame.drop(columns="cooling_kw")


@pytest.fixture
def settle(cefctl, tmp_path):
    def run(readings, *options, events=(EVENT,), cbp=BID, month="2025-07", tariff=""):
        files = ["--site", write_site(tmp_path, cbp=cbp, tariff=tariff)]
        files += ["--meter", write_rows(tmp_path / "meter.csv", readings)]
        files += ["--events", write_events(tmp_path, *events)] if events else []
        return cefctl("settle", *files, "--month", month, "--json", *options)

    return run


@pytest.mark.parametrize(
    ("shed_kw", "paid_usd"),
    [
        *[(1500, 21_000), (1050, 21_000), (1049, 20_980), (1000, 20_000), (750, 15_000)],
        *[(749, 10_000), (600, 10_000), (599, -20), (300, -6000), (0, -12_000), (-500, -12_000)],
    ],
)
def test_every_step_of_the_payment_table(settle, shed_kw, paid_usd):
    found = settle(meter({"2025-07-15 14:00": 10_000 - shed_kw})).json
    (hour,) = found["event_hours"]
    assert (hour["baseline_kw"], hour["ratio"]) == (10_000, shed_kw / 1000)
    assert hour["payment_usd"] == found["cbp_usd"] == paid_usd
    assert found["months"]["2025-07"]["complete"]


def test_a_whole_statement(settle, tmp_path):
    loads = {"2025-07-04 14:00": 12_000, "2025-07-14 14:00": 11_000}
    loads |= {"2025-07-10 14:00": 9000, "2025-07-15 14:00": 9450}
    found = settle(meter(loads), "--out", tmp_path / "out", events=[("2025-07-10", 14, 15), EVENT])
    hour = found.json["event_hours"][1]
    # Neither the holiday, nor the weekends, nor the earlier event day.
    days = [
        "06-27",
        "06-30",
        "07-01",
        "07-02",
        "07-03",
        "07-07",
        "07-08",
        "07-09",
        "07-11",
        "07-14",
    ]
    assert hour["baseline_days"] == [f"2025-{day}" for day in days]
    assert (hour["baseline_kw"], hour["ratio"], hour["payment_usd"]) == (10_100, 0.65, 5000)
    assert found.json["total_usd"] == 0.1 * (744 * 10_000 + 1450) + 2 * 12_000 - 15_000
    assert list(pd.read_csv(tmp_path / "out/event_hours.csv")["payment_usd"]) == [10_000, 5000]
    assert "Plant &lt;b&gt;one" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("before_kw", "baseline_kw"), [(10_200, 10_200), (15_000, 14_000), (0, 6000)]
)
def test_the_day_of_adjustment(settle, before_kw, baseline_kw):
    loads = {f"2025-07-15 {hour}:00": before_kw for hour in (10, 11, 12)}
    readings = meter(loads | {"2025-07-15 13:00": 7000})
    assert settle(readings).json["event_hours"][0]["baseline_kw"] == 10_000
    (hour,) = settle(readings, "--day-of-adjustment").json["event_hours"]
    assert (hour["baseline_kw"], hour["adjustment"]) == (baseline_kw, baseline_kw / 10_000)


def test_time_of_use_prices_and_demand_charges_by_period(settle):
    readings = meter({"2025-07-08 03:00": 13_000, "2025-07-08 13:00": 11_000})
    found = settle(readings, events=(), cbp="", tariff=PERIODS).json
    costly_kwh = 23 * 6 * 10_000 + 1000
    assert found["energy_usd"] == 0.1 * (744 * 10_000 + 4000) + 0.2 * costly_kwh
    assert found["months"]["2025-07"]["demand_charges_usd"] == {
        "all_hours": 26_000,
        "peak": 110_000,
    }


@pytest.mark.parametrize("command", [["optimize"], ["simulate", "--forecast", "perfect"]])
def test_the_controller_shuns_the_costly_period_and_is_billed_alike(cefctl, tmp_path, command):
    site = ["--site", write_site(tmp_path, tariff=PERIODS, tank=80_000)]
    data = write_rows(tmp_path / "history.csv", flat_history().drop(columns="price_usd_kwh"))
    window = ["--start", "2025-07-01", "--end", "2025-07-04", "--out", tmp_path]
    run = cefctl(*command, *site, "--data", data, *window, "--json").json
    found = cefctl("settle", *site, "--meter", tmp_path / "dispatch.csv", "--json").json
    assert found["months"]["2025-07"]["peaks_kw"]["peak"] == pytest.approx(10_000, abs=20)
    for charge in ("energy_usd", "demand_usd"):
        assert found[charge] == pytest.approx(run[charge], abs=0.5)


def test_a_quarter_hourly_export_in_kwh_stamped_at_the_end(settle):
    readings = meter({"2025-07-15 14:00": 6000, "2025-07-31 23:45": 14_000}, "15min")
    export = (readings[["grid_kw"]] / 4).set_axis(["Usage (kWh)"], axis=1).shift(freq="15min")
    flat = 'energy_price = "0.1 USD/kWh"'
    found = settle(export, "--stamps", "end", tariff=f"{flat}\nmeter_minutes = 15").json
    assert (found["cbp_usd"], found["energy_usd"]) == (20_000, 744_000)
    assert found["peak_kw"] == {"2025-07": 14_000}
    hourly = settle(export, "--stamps", "end", tariff=flat).json
    assert hourly["peak_kw"] == {"2025-07": 11_000}
    assert "set meter_minutes = 15" in hourly["notes"][0]


def test_a_month_with_a_clock_change_has_its_extra_hour(settle):
    readings = flat_history("2025-11-01", "2025-12-01").rename(columns={"electric_kw": "grid_kw"})
    assert settle(readings, month="2025-11").json["energy_usd"] == 721 * 1000


def test_events_outside_the_limits_are_settled_and_pointed_out(settle):
    found = settle(meter(), events=[("2025-07-15", 17, 20)]).json
    assert len(found["event_hours"]) == 3
    assert [breach["day"] for breach in found["outside_limits"]] == ["2025-07-15"]
    assert "outside 11:00 to 19:00" in found["notes"][0]


def test_a_month_without_events_is_paid_in_full_and_a_bid_can_be_tried(settle):
    assert settle(meter(), "--bid", "2MW", events=()).json["cbp_usd"] == 40_000
    assert "no nomination" in settle(meter(), cbp="").json["notes"][0]


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        (meter(start="2025-07-10"), "rest in part on estimated loads"),
        (meter({"2025-07-14 14:00": None}), "rest in part on estimated loads"),
        (meter({"2025-07-15": None}), "1 event hours, from 15 Jul 14:00, have no reading"),
        (meter({"2025-07-20": None}), "24 hours have no reading"),
        (meter().drop(columns="price_usd_kwh"), "744 hours have no price"),
    ],
)
def test_holes_make_a_statement_provisional(settle, readings, expected):
    found = settle(readings).json
    assert not found["months"]["2025-07"]["complete"]
    assert any(expected in note for note in found["notes"])


def test_a_history_file_gives_the_prices_and_the_days_before(settle, tmp_path):
    data = write_rows(tmp_path / "history.csv", flat_history())
    found = settle(meter(start="2025-07-01")[["grid_kw"]], "--data", data).json
    assert found["energy_usd"] == 744_000
    # Of the ten baseline days, 30 June is estimated at 11,000 kW.
    assert found["event_hours"][0]["baseline_kw"] == 10_100


def test_a_column_can_be_named(settle):
    readings = meter().rename(columns={"grid_kw": "Main"}).assign(Spare=1.0)
    assert settle(readings, "--column", "main:kW").json["peak_kw"] == {"2025-07": 10_000}


@pytest.mark.parametrize(
    ("readings", "options", "expected"),
    [
        (meter(), ["--month", "2025-09"], "no readings in 2025-09"),
        (meter(), ["--month", "july"], "like 2016-07"),
        (meter(), ["--bid", "5"], "a power with its unit"),
        (meter(), ["--column", "other"], "no such column"),
        (meter(), ["--state", "folder"], "either --meter"),
        (flat_history(), [], "no grid_kw column"),
        (meter(step="D"), [], "every 24 hours"),
        (meter({"2025-07-20 10:00": 999_999}), [], "far beyond the other readings"),
        (meter()[["grid_kw"]].cumsum().set_axis(["grid_kwh"], axis=1), [], "running counter"),
        (meter().set_axis(["a_kw", "b_kw"], axis=1), [], "several loads"),
    ],
)
def test_bad_input(settle, readings, options, expected):
    assert expected in refusal(settle(readings, *options))


def test_it_agrees_with_the_referee_to_the_dollar(cefctl, stanford, referee, tmp_path):
    site = ["--site", stanford / "site.toml", "--events", stanford / "events-2016.csv"]
    window = ["--start", "2016-06-01", "--end", "2016-09-01", "--out", tmp_path]
    assert cefctl("optimize", *site, "--data", stanford / "history.csv", *window).code == 0
    # Blurred, so that the event hours spread over the whole payment table.
    rows = pd.read_csv(tmp_path / "dispatch.csv")
    rows["grid_kw"] += rows.index % 7 * 1100
    rows.to_csv(tmp_path / "dispatch.csv", index=False)
    found = cefctl("settle", *site, "--meter", tmp_path / "dispatch.csv", "--json").json
    audited = referee(tmp_path / "dispatch.csv", events="events-2016.csv")
    assert {1.05, 0.5} < {hour["payment_share"] for hour in found["event_hours"]}
    for figure in ("energy_usd", "demand_usd", "cbp_usd", "peak_kw"):
        assert found[figure] == pytest.approx(audited[figure], abs=1)


def test_a_wild_reading_in_another_month_is_named_and_left_out(settle):
    found = settle(meter({"2025-06-30 14:00": 999_999})).json
    assert found["event_hours"][0]["baseline_kw"] == 10_000
    assert "999,999 kW at 2025-06-30 14:00" in str(found)
