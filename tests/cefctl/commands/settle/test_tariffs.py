"""Each rule of a tariff against a bill worked by hand. July 2025 has 744 hours and 23 weekdays."""

import pytest
from pytest import approx

FLAT = '[tariff]\nenergy_price = "0.10 USD/kWh"\n'
DEMAND = f'{FLAT}demand_charge = "10 USD/kW"\n'
PART_PEAK = '[[tariff.demand_periods]]\nname = "part"\ncharge = "5 USD/kW"\n'
AFTERNOON = '[[tariff.energy_periods]]\nprice = "0.30 USD/kWh"\nhours = ["12:00", "18:00"]\n'


@pytest.mark.parametrize(
    "periods",
    [
        f'{PART_PEAK}hours = [["08:00", "12:00"], ["18:00", "21:00"]]',
        f'{PART_PEAK}hours = ["08:00", "12:00"]\n{PART_PEAK}hours = ["18:00", "21:00"]',
    ],
)
def test_the_windows_of_a_period_share_one_peak(bill, periods):
    loads = {"2025-07-08 09:00": 1300, "2025-07-09 19:00": 1400, "2025-07-10 14:00": 1900}
    assert bill(FLAT + periods, loads)["demand_usd"] == 5 * 1400


@pytest.mark.parametrize(
    ("holidays", "days", "costly_days"),
    [
        ("[]", '"weekdays"', 23),
        ('["Independence Day", 2025-07-07]', '"weekdays"', 21),
        ('["Independence Day"]', '"weekends"', 9),
        ('["Independence Day"]', '["fri", "sat"]', 7),
    ],
)
def test_a_holiday_is_a_weekend(bill, holidays, days, costly_days):
    found = bill(f"{FLAT}holidays = {holidays}\n{AFTERNOON}days = {days}")
    assert found["energy_usd"] == approx(74_400 + costly_days * 6 * 200)


@pytest.mark.parametrize("step", ["h", "15min"])
def test_an_edge_on_the_half_hour_splits_the_hour(bill, step, tmp_path):
    hours = 'hours = ["08:30", "12:00"]\n'
    text = f'{FLAT}[[tariff.energy_periods]]\nprice = "0.30 USD/kWh"\n{hours}{PART_PEAK}{hours}'
    found = bill(text, {("2025-07-08 08:00", "2025-07-08 08:45"): 1800}, step=step)
    assert found["energy_usd"] == approx(74_400 + 31 * 3.5 * 200 + 800 * 0.2)
    assert found["demand_usd"] == 5 * 1800
    assert "108,900 kWh" in (tmp_path / "out" / "report.html").read_text()


def test_rates_change_on_their_dates_and_a_demand_charge_is_prorated(bill):
    text = """[tariff]
    energy_price = { "2025-01" = "0.10 USD/kWh", "2025-07-11" = "0.20 USD/kWh" }
    demand_charge = { "2025-01" = "31 USD/kW", "2025-07-11" = "62 USD/kW" }
    """
    found = bill(f"{text}{AFTERNOON}start = 2025-07-21\nend = 2025-07-23")
    assert found["energy_usd"] == approx(24 * (10 * 100 + 21 * 200) + 2 * 6 * 100)
    assert found["demand_usd"] == approx(1000 * (10 + 2 * 21))


def test_a_price_that_is_used_before_its_date_is_noted(bill):
    found = bill('[tariff]\nenergy_price = { "2026-01" = "0.10 USD/kWh" }')
    assert "is used before its date" in found["notes"][0]


def test_delivery_comes_on_top_of_the_market(bill):
    found = bill(f"{FLAT}add_market_price = true\n{AFTERNOON}", price=0.05)
    assert found["energy_usd"] == approx(744 * 150 + 31 * 6 * 200)


@pytest.mark.parametrize(
    ("ratchet", "past", "billed_kw"),
    [
        ("share = 0.8", "", 0.8 * 1900),
        ("share = 0.5", "", 1000),
        ("share = 0.8, lookback_months = 1", "", 0.8 * 1500),
        ('share = 0.8, set_in = ["jun"]', "", 0.8 * 1500),
        ('share = 0.8, applies_in = ["jan"]', "", 1000),
        ("share = 0.8", '"2024-08" = "3 MW"', 0.8 * 3000),
        ("share = 0.8", '"2024-07" = "3 MW", "2025-07" = "3 MW"', 0.8 * 1900),
        ("share = 0.8", '"2025-05" = "1.6 MW"', 0.8 * 1600),
    ],
)
def test_a_ratchet_bills_a_share_of_the_earlier_peaks(bill, ratchet, past, billed_kw):
    text = f"{DEMAND}ratchet = {{ {ratchet} }}\npast_peaks = {{ {past} }}"
    found = bill(text, {"2025-05-20 14:00": 1900, "2025-06-20 14:00": 1500})
    assert (found["demand_usd"], found["peak_kw"]["2025-07"]) == (approx(10 * billed_kw), 1000)


def test_a_ratchet_without_its_past_is_provisional(bill):
    short, long = (
        bill(f"{DEMAND}ratchet = {{ share = 1, lookback_months = {n} }}") for n in (2, 4)
    )
    assert short["months"]["2025-07"]["complete"] and not long["months"]["2025-07"]["complete"]
    assert "lacks the peak of 2 months from 2025-03 to 2025-04" in long["notes"][0]


@pytest.mark.parametrize(
    ("reads", "span", "days", "peak_kw"),
    [
        ("meter_read_day = 15", ("2025-06-15", "2025-07-15"), 30, 1500),
        (
            "meter_reads = [2025-06-17, 2025-07-18, 2025-08-15]",
            ("2025-06-17", "2025-07-18"),
            31,
            1700,
        ),
        # Two readings in one month.
        (
            "meter_reads = [2025-06-02, 2025-07-01, 2025-07-31]",
            ("2025-07-01", "2025-07-31"),
            30,
            1700,
        ),
    ],
)
def test_a_bill_runs_from_one_reading_of_the_meter_to_the_next(bill, reads, span, days, peak_kw):
    loads = {"2025-06-14 23:00": 1900, "2025-06-20 14:00": 1500, "2025-07-15 00:00": 1700}
    month = bill(f'{DEMAND}{reads}\nfixed_daily_charge = "2 USD"', loads)["months"]["2025-07"]
    assert (month["start"], month["end"]) == span
    assert (month["demand_usd"], month["fixed_usd"]) == (10 * peak_kw, 2 * days)


def test_a_season_that_begins_within_a_cycle_is_charged_for_its_days(bill):
    found = bill(f'{FLAT}meter_read_day = 16\n{PART_PEAK}months = ["jul"]')
    assert found["demand_usd"] == approx(5 * 1000 * 15 / 30)


def test_a_daily_charge_takes_each_days_peak(bill):
    loads = {"2025-07-08 09:00": 1300, "2025-07-08 10:00": 1200, "2025-07-09 09:00": 1400}
    found = bill(f'{FLAT}{PART_PEAK}per = "day"\ndays = "weekdays"', loads)
    assert found["demand_usd"] == 5 * (23 * 1000 + 300 + 400)


def test_fixed_charges_are_in_the_total_and_not_in_energy_or_demand(bill):
    found = bill(f'{DEMAND}fixed_charge = "450 USD"\nfixed_daily_charge = "10 USD"')
    figures = [found[f"{name}_usd"] for name in ("energy", "demand", "fixed", "total")]
    assert figures == [74_400, 10_000, 760, 85_160]
