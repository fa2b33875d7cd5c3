"""The console of plants with power of their own, against a simulated plant."""

import re

import pytest
from playwright.sync_api import expect

from adapters.mqtt import Topics, broker_at
from adapters.web.server import listen
from cefctl.commands.plant.exchange import Exchange
from cefctl.commands.plant.historian import Historian
from cefctl.commands.plant.operation import Operation
from cefctl.daemon.console.serving import serving
from cefctl.inputs import load_scenario
from sim.backtest.references import ReferenceCases
from sim.backtest.score import score
from sim.plant import SimulatedPlant
from tests.support.console import CHROMIUM, TOKEN, Api, chromium
from tests.support.daemon import Live
from tests.support.mixed_plants import ENGINE, EVERYTHING, WAREHOUSE, write_mixed_site
from tests.support.processes import PATIENCE


@pytest.fixture
def after_a_day(tmp_path, mosquitto, peer, cleanup):
    def make(text, *, obeys=True):
        files = write_mixed_site(tmp_path, text)
        live = cleanup(Live(files[0], mosquitto, peer))
        api = cleanup(Api(cleanup(serving(live.daemon, cleanup(listen("0")), TOKEN))))
        plant = SimulatedPlant(load_scenario(*files, "2025-07-01", "2025-07-02"))
        historian = Historian(plant, Topics("cef"))
        exchange = Exchange(broker_at(mosquitto.url), Topics("cef"), 120, lambda _: None)
        with exchange.link:
            if obeys:
                Operation(historian, exchange).in_lock_step()
            while not plant.is_finished:
                exchange.ask(historian)
                plant.advance(plant.following_load())
            exchange.ask(historian)
        return api, plant

    return make


@pytest.mark.parametrize("obeys", [True, False])
@pytest.mark.parametrize("text", [WAREHOUSE, ENGINE], ids=["warehouse", "engine"])
def test_what_it_earned_is_what_the_plant_was_billed(after_a_day, text, obeys):
    api, plant = after_a_day(text, obeys=obeys)
    earned, billed = api.view("earned"), score(plant.scenario, plant.dispatch())
    assert earned["hours"] == 24
    assert earned["followed"] == 1 if obeys else earned["followed"] < 0.8
    for part in ("energy_usd", "demand_usd", "gas_usd", "upkeep_usd"):
        assert earned["as_run"][part] == pytest.approx(billed.total(part), rel=0.005, abs=0.01)
    plain = ReferenceCases(plant.scenario).no_storage
    assert earned["no_storage"]["net_usd"] == pytest.approx(plain.net_usd, rel=0.05)
    if obeys:
        assert earned["as_run"]["upkeep_usd"] > 0 and earned["as_run"]["export_usd"] > 0
        timer = ReferenceCases(plant.scenario).timer
        assert earned["timer"]["upkeep_usd"] == pytest.approx(timer.total("upkeep_usd"), rel=0.02)


def test_the_picture_says_what_is_unknown_before_any_reading(tmp_path, mosquitto, peer, cleanup):
    site, _ = write_mixed_site(tmp_path, EVERYTHING)
    live = cleanup(Live(site, mosquitto, peer, forecast="learned", history=False))
    api = cleanup(Api(cleanup(serving(live.daemon, cleanup(listen("0")), TOKEN))))
    assert live.tick(0)["quality"] != "optimal"
    lines = {item["name"]: item["lines"] for item in api.view("schematic")["items"]}
    assert lines["Electric load"] == lines["Grid"] == ["Unknown"]
    assert "nan" not in str(lines).lower()
    for view in ("now", "series", "machines", "tracking", "sensors", "shift"):
        assert api.view(view)


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed (Debian: chromium)")
def test_the_page_draws_every_kind_of_equipment_at_any_width(after_a_day):
    api, _ = after_a_day(EVERYTHING)
    power = next(row for row in api.view("tracking")["rows"] if row["name"] == "plant_power")
    assert power["mean_gap_24h"] < 5
    with chromium() as browser:
        page, errors = browser.new_page(viewport={"width": 1400, "height": 900}), []
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto(str(api.base_url))
        expect(page.locator("#earned")).to_contain_text("As run", timeout=1000 * PATIENCE)
        titles = page.locator("#charts figcaption").all_inner_texts()
        wanted = "Generation, kW", "rack, kWh", "Solar, kW", "Ice making, kW", "Steam load, kW"
        assert set(wanted) <= set(titles)
        assert "Making ice" in page.locator("#charts").inner_text()
        assert not re.search("NaN|undefined|null|Infinity|could not be", page.content())
        picture = page.locator("#schematic")
        assert picture.locator(".item").count() == 16
        assert "<b>glycol" in picture.text_content() and picture.locator("b").count() == 0
        assert picture.bounding_box()["height"] < 500

        page.set_viewport_size({"width": 360, "height": 800})
        page.wait_for_function("() => document.querySelector('#schematic').clientHeight > 600")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert errors == []
