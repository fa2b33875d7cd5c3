"""July 2025: 100 kW is imported for 20 hours a day, and 300 kW exported from 10:00 to 14:00.

That is 62,000 kWh in and 37,200 kWh out.
"""

import numpy as np
import pandas as pd
import pytest

from tests.cefctl.commands.import_.test_green_button import block, channel, feed
from tests.support.planning import ZONE, refusal, write_rows

TIMES = pd.date_range("2025-07-01", "2025-08-01", freq="h", tz=ZONE, inclusive="left")
NET = np.where((TIMES.hour >= 10) & (TIMES.hour < 14), -300.0, 100.0)
IN, OUT = np.maximum(NET, 0), np.maximum(-NET, 0)
RETAIL = '[tariff]\nenergy_price = "0.10 USD/kWh"\ndemand_charge = "10 USD/kW"\n'
FEED_IN = RETAIL + 'export_price = "30 USD/MWh"\n'
MARKET = RETAIL + 'export_price = "market"\n'
FIGURES = ("imported_kwh", "exported_kwh", "export_usd", "energy_usd", "total_usd")


@pytest.fixture
def settle(cefctl, site_file, tmp_path):
    def run(tariff, columns, *options):
        meter = write_rows(tmp_path / "meter.csv", pd.DataFrame(columns, TIMES))
        return cefctl("settle", "--site", site_file(tariff), "--meter", meter, *options)

    return run


def figures(outcome):
    return [outcome.json[key] for key in FIGURES]


def row(outcome, label):
    return next(" ".join(line.split()) for line in outcome.out.splitlines() if label in line)


@pytest.mark.parametrize(
    "columns",
    [
        {"grid_kw": NET},
        {"Delivered kWh": IN, "Received kWh": OUT},
        {"kWh Delivered (kWh)": IN, "kWh Received (kWh)": -OUT, "Net (kWh)": NET},
        {"grid_import_kw": IN, "grid_export_mw": OUT / 1000},
        {"Usage (kWh)": np.where(IN, IN, np.nan), "Export (kWh)": np.where(OUT, OUT, np.nan)},
        {"grid_kw": NET, "grid_export_kw": OUT},
    ],
)
def test_every_layout_gives_the_same_bill(settle, columns):
    found = settle(FEED_IN, columns, "--json")
    assert figures(found) == [62_000, 37_200, 1116, 6200 - 1116, 6200 - 1116 + 1000]
    assert found.json["notes"] == []


def test_green_button_with_both_directions(cefctl, site_file, tmp_path):
    hour = 42 * 24  # The feed's blocks count from 20 May.
    delivered = channel("1", block(1000 * IN, hour=hour), flowDirection=1)
    received = channel("2", block(1000 * OUT, hour=hour), flowDirection=19)
    (tmp_path / "usage.xml").write_text(feed(delivered, received))
    files = "--site", site_file(FEED_IN), "--meter", tmp_path / "usage.xml"
    assert figures(cefctl("settle", *files, "--json")) == [62_000, 37_200, 1116, 5084, 6084]


def test_the_statement_lists_imports_and_exports_apart(settle):
    shown = settle(FEED_IN, {"grid_kw": NET})
    assert row(shown, "Energy") == "Energy 62,000 kWh 0.1 USD/kWh 6,200.00"
    assert row(shown, "Exports") == "Exports 37,200 kWh 0.03 USD/kWh -1,116.00"


def test_without_an_export_price_the_credit_is_at_retail_and_says_so(settle):
    found = settle(RETAIL, {"grid_kw": NET}, "--json")
    assert figures(found) == [62_000, 37_200, 3720, 2480, 3480]
    assert "earned 3,720.00 USD at the import price" in found.json["notes"][0]


def test_market_exports_earn_no_delivery_charge_and_pay_at_a_negative_price(settle):
    price = np.where(TIMES.hour == 12, -0.02, 0.04)
    columns = {"grid_kw": NET, "price_usd_kwh": price}
    earned = 31 * 300 * (3 * 0.04 - 0.02)
    assert figures(settle(MARKET, columns, "--json"))[2:4] == [930, 6200 - earned]
    both = settle(MARKET + "add_market_price = true", columns)
    assert row(both, "Delivery").endswith("6,200.00")
    assert row(both, "Energy").endswith("2,480.00")
    assert row(both, "Exports") == "Exports 37,200 kWh market prices -930.00"


def test_an_export_with_no_market_price_earns_nothing_and_says_so(settle):
    found = settle(MARKET, {"grid_kw": NET}, "--json")
    assert figures(found)[2:4] == [0, 6200]
    assert "124 hours have no price" in found.json["notes"][0]


def test_a_dated_export_price(settle):
    dated = 'export_price = { "2025-01" = "30 USD/MWh", "2025-07-11" = "10 USD/MWh" }'
    assert settle(RETAIL + dated, {"grid_kw": NET}, "--json").json["export_usd"] == 360 + 252


def test_flows_both_ways_in_one_interval_are_netted(settle):
    found = settle(FEED_IN, {"Import kWh": IN + 5, "Export kWh": OUT + 5}, "--json")
    assert figures(found)[:2] == [62_000, 37_200]
    assert "3,720.0 kWh were both delivered and received" in found.json["notes"][0]


def test_naming_one_channel_says_that_the_other_is_left_out(settle):
    columns = {"Import kWh": IN, "Export kWh": OUT}
    found = settle(FEED_IN, columns, "--column", "Import kWh", "--json").json
    assert found["exported_kwh"] == 0
    assert '"Export kWh" is not counted' in found["notes"][0]


def test_rare_large_exports_are_real_but_a_lone_one_is_wild(settle):
    grid = np.full(len(TIMES), 100.0)
    grid[:13] = -5000 - np.arange(13)
    assert settle(FEED_IN, {"grid_kw": grid}, "--json").json["exported_kwh"] == 65_078
    grid[1:13] = 100
    assert "far beyond" in refusal(settle(FEED_IN, {"grid_kw": grid}))


def test_a_month_of_exports_alone_has_no_demand_charge(settle):
    assert settle(FEED_IN, {"grid_kw": -OUT - 1}, "--json").json["demand_usd"] == 0
