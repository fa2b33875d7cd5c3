import re

import pytest

from tests.support.planning import refusal

FLAT = '[tariff]\nenergy_price = "0.10 USD/kWh"\ndemand_charge = "10 USD/kW"\n'
ENERGY = '[[tariff.energy_periods]]\nprice = "0.30 USD/kWh"\n'
MORNING, EVENING = 'hours = ["08:00", "12:00"]\n', 'hours = ["18:00", "21:00"]\n'
BID = '[cbp]\ncapacity_price = { jul = "20 USD/kW" }\nnomination = { "2025-07" = "200 kW" }\n'
FIRM = '[programs.firm_service]\nlevel = "1 MW"\npenalty = "6 USD/kWh"\n'


def demand(name, usd=5):
    return f'[[tariff.demand_periods]]\nname = "{name}"\ncharge = "{usd} USD/kW"\n'


@pytest.mark.parametrize(
    ("text", "checks"),
    [
        (
            ENERGY + MORNING + ENERGY + EVENING + demand("a") + MORNING + demand("b", 6) + EVENING,
            [],
        ),
        (f'{ENERGY}{ENERGY}{MORNING}months = ["jul"]', ["period_never_applies"]),
        (f'{ENERGY}days = "weekdays"\n{ENERGY}{MORNING}', ["periods_overlap"]),
        (f"{ENERGY}end = 2026-01-01\n{ENERGY}start = 2026-01-01", []),
        (f'{ENERGY}days = ["holidays"]', ["period_never_applies"]),
        (
            f'{demand("a")}months = ["jul"]\nstart = 2026-01-01\nend = 2026-03-01',
            ["period_never_applies"],
        ),
        (demand("a") + MORNING + demand("b") + EVENING, ["period_split"]),
        (demand("a") + MORNING + demand("b", 6), ["periods_overlap"]),
        (f'{demand("a")}hours = ["08:30", "12:00"]', ["edge_within_step"]),
        ("ratchet = { share = 0.8 }", ["no_past_peaks"]),
        (BID, ["raise_baseline"]),
        (f'{BID}raise_baseline = false\npreset = "sce-2026"', ["preset"]),
        (f'{FIRM}lead_time = "30 min"', ["not_ready"]),
    ],
)
def test_what_check_warns_of(cefctl, site_file, text, checks):
    findings = cefctl("check", "--site", site_file(FLAT + text), "--json").json["findings"]
    assert [found["check"] for found in findings if found["level"] == "warning"] == checks


def test_check_shows_a_week_of_each_season(cefctl, site_file):
    when = 'hours = ["08:30", "12:00"]\ndays = "weekdays"\nmonths = ["jun", "jul"]\n'
    shown = cefctl("check", "--site", site_file(FLAT + ENERGY + when + demand("a") + when)).out
    rows = [re.split(r"\s\s+", line.strip()) for line in shown.splitlines() if line[:2] == "  "]
    assert rows[1:] == [
        ["Jan-May, Aug-Dec", "Mon-Sun", "00:00-24:00", "0.1", "all_hours 10"],
        ["Jun-Jul", "Mon-Fri", "00:00-08:30", "0.1", "all_hours 10"],
        ["08:30-12:00", "0.3", "all_hours 10, a 5"],
        ["12:00-24:00", "0.1", "all_hours 10"],
        ["Sat-Sun", "00:00-24:00", "0.1", "all_hours 10"],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[tariff]\nadd_market_price = true", "needs energy_price"),
        ("[tariff]\nratchet = { share = 0.8 }", "needs a monthly demand charge"),
        (f'{FLAT}past_peaks = {{ "2025-01" = "1 MW" }}', "only by a ratchet"),
        (f"{FLAT}meter_read_day = 3\nmeter_reads = [2025-01-03]", "contradict each other"),
        (f"{FLAT}meter_reads = [2025-01-03, 2025-03-04]", "60 days from 2025-01-03"),
        (f'{FLAT}fixed_charge = {{ "2025-01" = "1 USD", "2025-01-01" = "2 USD" }}', "same day"),
        (f'{FLAT}fixed_charge = {{ "2025-02-30" = "1 USD" }}', "not a month or a day"),
        (f'{FLAT}holidays = ["Boxing Day"]', "neither a date"),
        (f'{FLAT}{ENERGY}days = ["mon", "funday"]', '"funday" is not a kind of day'),
        (f"{FLAT}{ENERGY}start = 2025-02-01\nend = 2025-01-01", "end must be after start"),
        (FLAT + demand("a") + demand("a", 6), "may differ only in hours"),
        (f'{FLAT}{demand("a")}per = "day"\nratchet = {{ share = 1 }}', "needs a monthly"),
        (f'{BID}notice = "09:00"\nlead_time = "40 min"', "lead_time contradicts notice"),
        (f"{BID}baseline_highest = 11", "cannot be more than baseline_days"),
        (f'{BID}preset = "pge-1999"', "pge-2018"),
        (f'{FIRM}name = "cbp"', '"cbp" is taken'),
        ('[programs.emergncy]\npayment = "2 USD/kWh"', 'Did you mean "emergency"'),
    ],
)
def test_keys_that_cannot_hold_are_refused(cefctl, site_file, text, message):
    assert message in refusal(cefctl("check", "--site", site_file(text)))


def test_the_starter_file_does_not_raise_the_baseline(cefctl, tmp_path):
    cefctl("init", "--out", tmp_path / "site.toml")
    text = (tmp_path / "site.toml").read_text()
    assert re.search(r"\[cbp\]\n# raise_baseline = false # .*contract may forbid", text)
