"""Rate records: the real ones against NREL's PySAM, and small ones against bills worked by hand."""

import json

import pandas as pd
import pytest
from pytest import approx

from tests.support.planning import refusal

SITE = '[tariff]\nurdb = "rate.json"\n'
RECORDS = "entergy_ar_pst peco_ht pge_e19 pge_e20 sce_tou8_d sdge_al_tou wallingford_primary"
AFTERNOONS, NEVER = [[0] * 12 + [1] * 6 + [0] * 6] * 12, [[0] * 24] * 12
RECORD = {
    "name": "Large",
    "energyratestructure": [[{"rate": 0.09, "adj": 0.01}], [{"rate": 0.3, "unit": "kWh"}]],
    "energyweekdayschedule": AFTERNOONS,
    "energyweekendschedule": NEVER,
    "demandratestructure": [[{"rate": 0}], [{"rate": 5}]],
    "demandweekdayschedule": AFTERNOONS,
    "demandweekendschedule": NEVER,
    "flatdemandstructure": [[{"rate": 8}], [{"rate": 10}]],
    "flatdemandmonths": [0] * 6 + [1] * 6,
    "fixedchargefirstmeter": 10,
    "fixedchargeunits": "$/day",
}
IN_BULK = {
    "rateName": "Large",
    "energyRateStrux": [{"energyRateTiers": tiers} for tiers in RECORD["energyratestructure"]],
    "energyWeekdaySched": AFTERNOONS,
    "energyWeekendSched": NEVER,
    "demandRateStrux": [{"demandRateTiers": tiers} for tiers in RECORD["demandratestructure"]],
    "demandWeekdaySched": AFTERNOONS,
    "demandWeekendSched": NEVER,
    "flatDemandStrux": [{"flatDemandTiers": [{"rate": {"$numberInt": n}}]} for n in ("8", "10")],
    "flatDemandMonths": RECORD["flatdemandmonths"],
    "fixedChargeFirstMeter": "10",
    "fixedChargeUnits": "$/day",
    "effectiveDate": {"$date": "2024-10-01T00:00:00Z"},
    "endDate": None,
}
ENERGY_USD, DEMAND_USD = 74_400 + 23 * 6 * 200, 15_000


@pytest.fixture
def saved(tmp_path):
    def save(document, encoding="utf-8"):
        text = document if isinstance(document, str) else json.dumps(document, indent=1)
        (tmp_path / "rate.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))

    return save


@pytest.mark.parametrize("name", RECORDS.split())
def test_a_real_record_is_billed_as_pysam_bills_it(cefctl, real_data, tmp_path, name):
    folder, site = real_data / "tariffs", tmp_path / "site.toml"
    options = ["--urdb", folder / f"{name}.json", "--timezone", "Etc/GMT+8", "--out", site]
    assert cefctl("init", *options).code == 0
    found = cefctl("settle", "--site", site, "--meter", folder / "meter-2018.csv", "--json").json
    theirs = pd.read_csv(folder / "bills-by-pysam.csv").query("tariff == @name")
    ours = pd.DataFrame(found["months"].values())
    assert ours["energy_usd"].tolist() == approx(theirs["energy"].tolist(), abs=1)
    demand = theirs["flat_demand"] + theirs["tou_demand"]
    assert ours["demand_usd"].tolist() == approx(demand.tolist(), abs=1)


@pytest.mark.parametrize(
    ("document", "encoding"),
    [
        (RECORD, "utf-8"),
        ({"items": [RECORD]}, "utf-8-sig"),
        ([RECORD], "cp1252"),
        (IN_BULK, "utf-16"),
    ],
)
def test_every_form_of_a_record_gives_the_same_bill(bill, saved, document, encoding):
    saved(document, encoding)
    found = bill(SITE)
    assert (found["energy_usd"], found["demand_usd"]) == (approx(ENERGY_USD), DEMAND_USD)
    assert found["fixed_usd"] == 310
    assert [note for note in found["notes"] if "holidays" not in note] == []


@pytest.mark.parametrize(
    ("fields", "key", "usd"),
    [
        ({"demandratchetpercentage": [0] * 6 + [0.8] * 6}, "demand_usd", 5000 + 10 * 0.8 * 1900),
        ({"lookbackpercent": 0.8, "lookbackrange": 1}, "demand_usd", DEMAND_USD),
        ({"lookbackPercent": 80, "lookbackRange": 2}, "demand_usd", 5000 + 10 * 0.8 * 1900),
        (
            {"lookbackpercent": 0.8, "lookbackmonths": [False] * 5 + [True] * 7},
            "demand_usd",
            DEMAND_USD,
        ),
        ({"demandrateunit": "kW daily"}, "demand_usd", 10_000 + 23 * 5000),
        ({"flatDemandUnits": "hp"}, "demand_usd", 5000 + 10_000 / 0.7457),
        ({"fueladjustmentsmonthly": [0] * 6 + [0.01] + [0] * 5}, "energy_usd", ENERGY_USD + 7440),
        ({"fixedchargefirstmeter": None, "fixedmonthlycharge": 275}, "fixed_usd", 275),
        ({"fixedchargefirstmeter": 1200, "fixedchargeunits": "$/year"}, "fixed_usd", 100),
    ],
)
def test_the_parts_that_pysam_drops_are_billed(bill, saved, fields, key, usd):
    saved(RECORD | fields)
    assert bill(SITE, {"2025-05-20 03:00": 1900})[key] == approx(usd)


def test_a_coincident_rate_is_billed_at_the_systems_peak(bill, saved):
    saved(RECORD | {"coincidentratestructure": [[{"rate": 2}]], "coincidentschedule": NEVER})
    found = bill(SITE, {"2025-07-20 03:00": 900}, system={"2025-07-20 03:00": 60_000})
    assert (found["programs_usd"], found["demand_usd"]) == (-1800, DEMAND_USD)


def test_the_site_file_adds_what_a_record_lacks(bill, saved):
    saved(RECORD)
    found = bill(f'{SITE}holidays = ["Independence Day"]')
    assert (found["energy_usd"], found["notes"]) == (approx(ENERGY_USD - 1200), [])


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        (
            {"flatdemandstructure": [[{"rate": 9, "max": 50}, {"rate": 8}]] * 2},
            "tiers in flatdemand",
        ),
        ({"demandreactivepowercharge": 0.5}, "reactive power"),
        ({"demandReactPwrCharge": 0.5}, "reactive power"),
        ({"mincharge": 100, "minchargeunits": "$/month"}, "minimum charge"),
        ({"energyratestructure": [[{"rate": 0.1, "sell": 0.02}]] * 2}, "sell rates"),
        ({"demandrateunit": "kVA"}, "power factor"),
        ({"demandattrs": [{"Discount": "-0.14"}]}, "demandattrs"),
        ({"newrider": 3}, "newrider"),
        ({"demandwindow": 20}, "20 minutes"),
        ({"enddate": 1588230000}, "ended on 2020-04-30"),
        ({"flatdemandstructure": None, "lookbackpercent": 0.5}, "no flat monthly demand charge"),
    ],
)
def test_what_is_not_modelled_is_named(cefctl, site_file, saved, fields, named):
    saved(RECORD | fields)
    warnings = cefctl("check", "--site", site_file(SITE), "--json").json["warnings"]
    assert [text for text in warnings if named in text]


@pytest.mark.parametrize(
    ("document", "keys", "message"),
    [
        ("<html>Not found</html>", "", "is not JSON"),
        ({"name": "A dog", "age": 3}, "", "is not a tariff"),
        ("7", "", "is not a tariff"),
        ({"items": []}, "", "holds 0 rates"),
        ({"items": [RECORD, RECORD]}, "", "holds 2 rates"),
        ({"error": {"code": "API_KEY_MISSING"}}, "", "an error from the database"),
        (RECORD | {"energyweekdayschedule": AFTERNOONS[:11]}, "", "12 months of 24 hours"),
        (RECORD | {"energyweekdayschedule": [[2] * 24] * 12}, "", "names period 2"),
        (RECORD | {"energyweekendschedule": None}, "", "energyweekendschedule is missing"),
        (RECORD | {"demandratestructure": [[{"rate": "dear"}]]}, "", '"dear" where a number'),
        (RECORD | {"energyratestructure": 0.1}, "", "must be a list of periods"),
        (RECORD | {"demandrateunit": "therm"}, "", '"therm", not kW'),
        (RECORD, 'energy_price = "0.1 USD/kWh"', "energy_price contradicts urdb"),
        (RECORD, 'demand_charge = "1 USD/kW"', "demand_charge contradicts urdb"),
    ],
)
def test_a_bad_record_is_refused(cefctl, site_file, saved, document, keys, message):
    saved(document)
    assert message in refusal(cefctl("check", "--site", site_file(SITE + keys)))


def test_init_writes_nothing_for_a_bad_record(cefctl, saved, tmp_path):
    saved({"items": []})
    outcome = cefctl("init", "--urdb", tmp_path / "rate.json", "--out", tmp_path / "new.toml")
    assert "rate.json" in refusal(outcome) and not (tmp_path / "new.toml").exists()
