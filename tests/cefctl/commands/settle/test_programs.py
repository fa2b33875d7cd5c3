"""Each programme's rules against a month worked by hand."""

import pytest
from pytest import approx

FLAT = '[tariff]\nenergy_price = "0.10 USD/kWh"\n'
CBP = f"""{FLAT}[cbp]
capacity_price = {{ jul = "20 USD/kW" }}
nomination = {{ "2025-07" = "200 kW" }}
"""
TUESDAY = "2025-07-15 14:00,2025-07-15 16:00,"
SHED = {("2025-07-15 14:00", "2025-07-15 15:00"): 800}
EMERGENCY = '[programs.emergency]\npayment = "2 USD/kWh"\n'


def test_a_weekend_event_takes_a_weekend_baseline(bill):
    quiet_days = ("06-28", "06-29", "07-04", "07-05", "07-06", "07-12")
    loads = {(f"2025-{day} 00:00", f"2025-{day} 23:00"): 700 for day in quiet_days}
    found = bill(CBP, loads, events="2025-07-12 14:00,2025-07-12 15:00,")
    (hour,) = found["event_hours"]
    assert hour["baseline_days"] == ["2025-06-29", "2025-07-04", "2025-07-05", "2025-07-06"]
    assert (hour["delivered_kw"], found["cbp_usd"]) == (0, -0.6 * 4000)
    assert "weekend" in found["outside_limits"][0]["reason"]


def test_a_preset_sets_the_days_and_each_months_hours(bill):
    events = "2025-07-12 16:00,2025-07-12 21:00,\n2025-05-13 16:00,2025-05-13 18:00,"
    found = bill(f'{CBP}preset = "sce-2026"', events=events, month="2025-05,2025-07")
    assert found["outside_limits"] == [
        {"day": "2025-05-13", "reason": "runs from 16:00 to 18:00, outside 17:00 to 22:00"}
    ]


def test_only_the_highest_days_count_and_they_are_ranked_over_the_events_hours(bill):
    loads = {"2025-07-14 14:00": 1400, "2025-07-10 15:00": 1200, "2025-07-09 14:00": 1100}
    loads["2025-07-08 03:00"] = 1900
    hours = bill(f"{CBP}baseline_highest = 2", loads, events=TUESDAY)["event_hours"]
    assert [hour["baseline_kw"] for hour in hours] == [1200, 1100]
    assert hours[0]["baseline_days"] == ["2025-07-10", "2025-07-14"]


@pytest.mark.parametrize(
    ("keys", "usd"),
    [
        ("", 4000),
        ('energy_payment = "0.5 USD/kWh"', 4000 + 200),
        ('energy_payment = "0.5 USD/kWh"\nenergy_limit = 0.5', 4000 + 100),
        ('energy_payment = "0.5 USD/kWh"\naggregator_share = 0.25', 0.75 * 4200),
    ],
)
def test_energy_payments_and_the_aggregators_share(bill, keys, usd):
    assert bill(CBP + keys, SHED, events=TUESDAY)["cbp_usd"] == usd


def test_the_aggregator_shares_no_penalty(bill):
    assert bill(f"{CBP}aggregator_share = 0.25", events=TUESDAY)["cbp_usd"] == -2400


@pytest.mark.parametrize(("year", "usd"), [(2025, 6000), (2024, 4000)])
def test_a_years_own_price_comes_first(bill, year, usd):
    assert bill(CBP.replace("{ jul", f'{{ "{year}-07" = "30 USD/kW", jul'))["cbp_usd"] == usd


def test_an_emergency_programme_pays_for_each_events_net_energy_and_never_fines(bill):
    loads = {"2025-07-15 14:00": 700, "2025-07-15 15:00": 1100, "2025-07-16 14:00": 1500}
    events = f"{TUESDAY}emergency\n2025-07-16 14:00,2025-07-16 15:00,emergency"
    found = bill(FLAT + EMERGENCY, loads, events=events)
    (program,) = found["months"]["2025-07"]["programs"]
    assert [event["paid_usd"] for event in program["events"]] == [400, 0]
    assert found["total_usd"] == approx(found["energy_usd"] - 400)


def test_two_programmes_settle_side_by_side_and_skip_each_others_days(bill):
    loads = SHED | {"2025-07-14 14:00": 500}
    found = bill(
        CBP + EMERGENCY, loads, events=f"{TUESDAY}\n2025-07-14 14:00,2025-07-14 15:00,emergency"
    )
    assert (found["cbp_usd"], found["programs_usd"]) == (4000, 1000)


def test_a_firm_service_level_earns_a_credit_and_fines_the_excess(bill):
    text = f"""{FLAT}[programs.firm_service]
    level = "850 kW"
    penalty = "6 USD/kWh"
    credit = "10 USD/kW"
    hours = ["12:00", "18:00"]
    """
    events = "2025-07-15 14:30,2025-07-15 16:00,firm_service"
    found = bill(text, {"2025-07-15 15:00": 800}, events=events)
    (program,) = found["months"]["2025-07"]["programs"]
    assert [line["paid_usd"] for line in program["lines"]] == [1500, -6 * 150 * 0.5]


def test_critical_peak_days_come_from_the_site_file_and_from_events(bill):
    text = f'{FLAT}[programs.critical_peak]\nsurcharge = "1.2 USD/kWh"\ndates = [2025-07-09]'
    found = bill(text, SHED, events=f"{TUESDAY}critical_peak")
    assert found["programs_usd"] == approx(-1.2 * (5 * 1000 + 2 * 800))


def coincident(preset):
    return f'{FLAT}[programs.coincident_peak]\npreset = "{preset}"\ncharge = "60 USD/kW"\n'


def test_ercot_charges_a_quarter_on_each_months_peak(bill):
    system = {"2025-07-15 14:00": 60_000, "2025-07-16 14:00": 59_000, "2025-08-01 14:00": 70_000}
    found = bill(coincident("ercot-4cp"), SHED, system=system, month="2025-05,2025-07")
    assert [month["programs_usd"] for month in found["months"].values()] == [0, -15 * 800]


def test_pjm_charges_a_fifth_on_each_of_the_summers_five_highest_days(bill):
    system = {f"2025-08-0{day} 16:00": 70_000 for day in (4, 5, 6)}
    system |= {"2025-07-15 14:00": 69_000, "2025-07-15 16:00": 68_000, "2025-07-17 16:00": 67_000}
    system |= {"2025-07-18 16:00": 66_000}
    assert bill(coincident("pjm-5cp"), SHED, system=system)["programs_usd"] == -12 * (800 + 1000)


def test_without_the_systems_load_the_charge_is_an_upper_limit_and_says_so(bill):
    found = bill(coincident("ercot-4cp"), {"2025-07-02 03:00": 1400})
    assert found["programs_usd"] == -15 * 1400 and not found["months"]["2025-07"]["complete"]
    assert "the most that it can be" in found["notes"][0]
