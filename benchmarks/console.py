"""How fast the console loads, and what ten open consoles cost a step.

python -m benchmarks.console
"""

import json
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Page

from adapters.files.output import write_files
from adapters.mqtt import Topics, broker_at
from benchmarks.daemon import rig
from cefctl.commands.plant.exchange import Exchange
from cefctl.commands.plant.historian import Historian
from cefctl.inputs import load_scenario
from sim.campus.demo import demo_files
from sim.campus.generated import DEMO_END, DEMO_START
from sim.plant import SimulatedPlant
from tests.support.console import chromium
from tests.support.processes import free_port

_LOADS, _CONSOLES, _STEPS = 5, 10, 12
# Out of time with the consoles' polling, so that steps meet every phase of it.
_PAUSE_SECONDS = 2.3
_NOTE_WHEN_SHOWN = """
new MutationObserver(() => {
  if (document.querySelector(".action")) window.adviceAt ??= performance.now();
  if (document.querySelector("#chart-note")?.hidden) window.chartsAt ??= performance.now();
}).observe(document, { subtree: true, childList: true, attributes: true });
"""


def _open(browser: Browser, url: str, stack: ExitStack) -> Page:
    page = stack.enter_context(browser.new_context()).new_page()
    page.set_default_timeout(120_000)
    page.add_init_script(_NOTE_WHEN_SHOWN)
    page.goto(url)
    page.wait_for_selector("#chart-note", state="hidden")
    return page


def _load_ms(browser: Browser, url: str) -> dict[str, int]:
    """Medians, each load with an empty cache."""
    loads = []
    for _ in range(_LOADS):
        with ExitStack() as stack:
            loads.append(_open(browser, url, stack).evaluate("[adviceAt, chartsAt]"))
    advice, charts = (round(statistics.median(times)) for times in zip(*loads, strict=True))
    return {"recommendation": advice, "all_charts": charts}


def _step_ms(exchange: Exchange, historian: Historian) -> dict[str, int]:
    """From the readings to the setpoints, for the same interval again and again."""
    waits = []
    for _ in range(_STEPS):
        time.sleep(_PAUSE_SECONDS)
        began = time.perf_counter()
        exchange.ask(historian)
        waits.append(1000 * (time.perf_counter() - began))
    return {"median": round(statistics.median(waits)), "longest": round(max(waits))}


def measure(folder: Path) -> dict[str, Any]:
    write_files(folder, demo_files())
    files, port = (folder / "site.toml", folder / "history.csv"), free_port()
    plant = SimulatedPlant(load_scenario(*files, DEMO_START, DEMO_END, folder / "events.csv"))
    url, historian = f"http://127.0.0.1:{port}/", Historian(plant, Topics("cef"))
    with ExitStack() as stack:
        broker, _ = stack.enter_context(rig.broker_and_peer(folder))
        options = ("--clock", "mqtt", "--http", port)
        daemon = stack.enter_context(rig.daemon_process(folder, broker, *options))
        exchange = Exchange(broker_at(broker.url), Topics("cef"), 300, lambda _: None)
        stack.enter_context(exchange.link)
        exchange.ask(historian)
        figures: dict[str, Any] = {"step_ms_alone": _step_ms(exchange, historian)}
        browser = stack.enter_context(chromium())
        figures["load_ms"] = _load_ms(browser, url)
        for _ in range(_CONSOLES):
            _open(browser, url, stack)
        figures["step_ms_with_ten_consoles"] = _step_ms(exchange, historian)
        figures["resident_mb"] = round(rig.resident_mb(daemon))
    return figures


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(measure(Path(scratch)), indent=2))
