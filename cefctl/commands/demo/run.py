"""`cefctl demo`: a broker, the daemon and the simulated plant in one process."""

import logging
import os
import signal
import sys
import tempfile
import threading
import time
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from adapters.mqtt import Broker
from adapters.mqtt.embedded import embedded_broker
from adapters.store import steps
from adapters.web.access import TOKEN_FILE
from adapters.web.server import listen
from cefctl.commands.demo import table
from cefctl.commands.plant.exchange import Exchange, Payload
from cefctl.commands.plant.historian import Historian
from cefctl.commands.plant.operation import Operation
from cefctl.daemon.console.serving import serving
from cefctl.daemon.service import Daemon, on_a_thread
from cefctl.daemon.settings import Settings
from cefctl.daemon.site_file import SiteFile
from cefctl.inputs import load_scenario
from cefctl.reports.run.files import present_run
from cefctl.reports.terminal import note
from controller.calendar import local_time
from controller.market.programs.events import event_hours
from controller.plant.learning.estimate import PlantEstimate
from sim.backtest.result import Run
from sim.campus.generated import DEMO_END, DEMO_START
from sim.campus.plants import DEMO_PLANTS
from sim.plant import SimulatedPlant

_TIMEOUT_SECONDS = 120.0
_HISTORY_DAYS = 42
_LEARNING_HOURS = (6, 48, 240)
_CAMPUS_STORY = (
    f"A generated campus, {(DEMO_END - DEMO_START).days} days with a heat wave and two CBP events."
    "\nIts machines draw more than site.toml says, and the daemon is not told so"
)
# The campus runs for weeks, and the other plants for days.
_CAMPUS_HOURS, _OTHER_HOURS = (3, 15), (3, 8, 13, 18, 22)


def _recent_rows(history: Path, start: date) -> str:
    """Only the weeks before the demo, since learning from a year would add some 20 seconds."""
    header, *rows = history.read_text(encoding="utf-8").splitlines(keepends=True)
    first = start - timedelta(days=_HISTORY_DAYS)
    return header + "".join(row for row in rows if f"{first}" <= row < f"{start}")


@contextmanager
def running_daemon(folder: Path, broker: Broker, start: date) -> Iterator[Daemon]:
    """Runs the daemon on a thread, with a temporary state folder."""
    logging.getLogger("cefctl").addHandler(logging.NullHandler())
    with tempfile.TemporaryDirectory(prefix="cefctl-demo-") as state:
        history = Path(state) / "history.csv"
        history.write_text(_recent_rows(folder / "history.csv", start), encoding="utf-8")
        site_file, settings = SiteFile(folder / "site.toml"), Settings(history=str(history))
        with on_a_thread(Daemon(site_file, Path(state), broker, settings, None)) as daemon:
            yield daemon


def _show(plant: SimulatedPlant, setpoints: Payload | None, hours: tuple[int, ...]) -> None:
    """Prints these hours of each day, and every event hour."""
    site, done = plant.scenario.site, plant.responses[-1]
    began = plant.now - plant.scenario.timeline.step_seconds
    clock = local_time(began, site.timezone)
    in_event = began in event_hours(plant.announced_events(), site.timezone)
    if setpoints is None or not (in_event or clock.hour in hours):
        return
    quality = "" if setpoints["quality"] == "optimal" else f"  {setpoints['quality']}"
    cells = table.row(site, setpoints, done)
    note(f"{clock:%a %d %b %H:%M}{cells}{'  CBP event' * in_event}{quality}")


def _estimate(daemon: Daemon, plant: SimulatedPlant) -> PlantEstimate:
    """The plant estimate of the step that was just carried out."""
    span = plant.now - plant.scenario.timeline.step_seconds, plant.now
    stored = daemon.store.run(lambda db: steps.advice_between(db, *span))
    return stored[max(stored)].estimate


def _show_learning(plant: SimulatedPlant, estimate: PlantEstimate) -> None:
    rated = plant.scenario.site.plant
    learned, true = (
        other.full_power_kw + other.standing_kw - rated.full_power_kw - rated.standing_kw
        for other in (estimate.applied(rated), plant.truth.plant)
    )
    note(
        f"  After {plant.steps_done} hours the daemon has learned that the full plant draws "
        f"{learned:,.0f} kW more than site.toml says. The truth is {true:,.0f} kW."
    )


def _open_browser(url: str) -> None:
    """Needs a display, because otherwise a text browser would take over the terminal."""
    has_display = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if has_display and sys.stderr.isatty():
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _operate(plant: SimulatedPlant, kind: str, broker: Broker, daemon: Daemon) -> Run:
    other = DEMO_PLANTS.get(kind)
    note(
        f"{other.story if other else _CAMPUS_STORY}.\n"
        f"The plant and the daemon talk through a broker at {broker.url}.\n"
        f"Some of the hourly recommendations, as they come:\n\n{table.header(plant.scenario.site)}"
    )

    def on_step(setpoints: Payload | None) -> None:
        _show(plant, setpoints, _OTHER_HOURS if other else _CAMPUS_HOURS)
        if not other and plant.steps_done in _LEARNING_HOURS:
            _show_learning(plant, _estimate(daemon, plant))

    topics = daemon.publisher.topics
    exchange = Exchange(broker, topics, _TIMEOUT_SECONDS, note)
    historian = Historian(plant, topics, sends_weather=True, repeats_forecasts=False)
    operation = Operation(historian, exchange, on_step)
    with exchange.link:
        operation.in_lock_step()
    note("")
    run = operation.result(
        "The daemon over MQTT, with learned forecasts",
        "The campus is generated: none of it was measured.",
        "The generated temperature stood in for a weather forecast, which flatters it.",
    )
    return replace(run, estimate=_estimate(daemon, plant))


def _stay_up(url: str) -> None:
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        note(f"The console stays up at {url}, and plans again at each change. Ctrl-C ends it.")
        while True:
            time.sleep(1)
    except KeyboardInterrupt:
        signal.signal(signal.SIGTERM, before)


def run_demo(
    folder: Path, kind: str, http: str, *, keep: bool, browser: bool, as_json: bool
) -> None:
    """`folder` has the generated site's files, and gets the results."""
    files = folder / "site.toml", folder / "history.csv"
    if other := DEMO_PLANTS.get(kind):
        start, scenario = other.start, load_scenario(*files, other.start, other.end)
    else:
        events, true_site, start = folder / "events.csv", folder / "true-site.toml", DEMO_START
        scenario = load_scenario(*files, start, DEMO_END, events, true_site=true_site)
    plant = SimulatedPlant(scenario)
    with (
        listen(http) as listener,
        embedded_broker() as broker,
        running_daemon(folder, broker, start) as daemon,
        serving(daemon, listener, None) as url,
    ):
        token_file = daemon.store.folder / TOKEN_FILE
        note(f"The console is at {url}\nChanges need the token in {token_file}\n")
        if browser:
            _open_browser(url)
        present_run(_operate(plant, kind, broker, daemon), folder, as_json=as_json)
        sys.stdout.flush()
        if keep:
            _stay_up(url)
        else:
            note("The console has stopped. `cefctl demo --keep` leaves it up.")
