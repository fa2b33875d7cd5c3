"""The daemon on the generated campus: its observing half alone, or all of it on a thread."""

import json
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import cache

import pandas as pd

from adapters.mqtt import Message, broker_at
from adapters.store import Store
from cefctl.daemon.clock import WallClock
from cefctl.daemon.intake.observer import Observer
from cefctl.daemon.intake.receiver import Intake
from cefctl.daemon.metrics import Metrics
from cefctl.daemon.service import Daemon, on_a_thread
from cefctl.daemon.settings import Settings
from cefctl.daemon.site_file import SiteFile
from sim.backtest.forecast_choice import ForecastChoice
from sim.campus.generated import SITE_TOML, campus_history

HOUR = 3600
NOW = int(datetime.fromisoformat("2025-07-09T10:00-07:00").timestamp())
CAPACITY_TON = 3 * 2000 + 2 * 1200


def at(hours):
    """The time this long after `NOW`."""
    return datetime.fromtimestamp(NOW + round(hours * HOUR), UTC).isoformat()


def sample(hours, value):
    return {"time": at(hours), "value": value}


def event(name, start, end, cancelled=False):
    return {"id": name, "start": at(start), "end": at(end), "cancelled": cancelled}


@cache
def summer():
    rows = campus_history()
    return rows[(rows["time"] >= "2025-06-20") & (rows["time"] < "2025-07-25")]


def write_site(folder, more="", control="", tariff=""):
    """With a short horizon, for speed. The history covers the weeks around `NOW`."""
    folder.mkdir(parents=True, exist_ok=True)
    text = SITE_TOML.replace("[tariff]\n", f"[tariff]\n{tariff}\n")
    (folder / "site.toml").write_text(f"{text}\n[control]\nhorizon_hours = 36\n{control}\n{more}")
    if not (folder / "history.csv").exists():
        summer().to_csv(folder / "history.csv", index=False)
    return folder / "site.toml"


class Bench:
    """Messages in, observations out: no broker and no solver."""

    def __init__(self, site, *, history=None, wall_clock=False):
        self.config, self.metrics = SiteFile(site).config, Metrics()
        self.store = Store(site.parent / "state")
        self.clock = WallClock(self.config.site, 0) if wall_clock else None
        if self.clock:
            self.clock.skew = NOW - self.clock.now()
        self.news = []
        self.intake = Intake(self.config, self.store, self.clock, self.metrics, self.news.append)
        settings = Settings(history=history and str(history))
        rows = settings.read_history(self.config.site) if history else pd.DataFrame()
        self.observer = Observer(self.store, settings, rows)

    def send(self, topic, payload, **marks):
        """A topic without a slash is a point's. Gives the news."""
        topic = topic if "/" in topic else f"cef/telemetry/{topic}"
        raw = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        self.intake.take([Message(topic, raw, **marks)])
        return self.news[-1]

    def look(self, hours=0, last=None):
        if not self.clock:
            self.send("cef/clock", {"time": at(hours)})
        observed = self.observer.observe(self.config, NOW + hours * HOUR, last)
        self.intake.decided = observed.seen.now
        self.metrics.count_set_aside(observed.set_aside)
        return observed

    def live(self, hours):
        return self.observer.live(self.config, NOW + hours * HOUR)

    def past(self, point, hours=0, count=1):
        """Its last values, in the site's units."""
        values = self.look(hours).past.series[point].usable[-count:]
        return self.config.site.units.of(point.removesuffix("_peak")).show(values).tolist()

    @property
    def faults(self):
        return self.metrics.faults()


class Driver:
    """Plays the plant's historian, through `peer`."""

    def __init__(self, peer):
        self.peer = peer
        self._ticks = 0

    def report(self, hours, cold=21_000, hot=120, grid=None):
        self.peer.send("cef/telemetry/cold_tank", sample(hours, cold))
        self.peer.send("cef/telemetry/hot_tank", sample(hours, hot))
        if grid is not None:
            self.peer.send("cef/telemetry/grid", sample(hours - 1, grid))

    def tick(self, hours):
        self._ticks += 1
        name = str(self._ticks)
        self.peer.send("cef/clock", {"time": at(hours), "id": name})
        return self.peer.expect("cef/setpoints", lambda told: told.get("tick") == name)

    def step(self, hours, **readings):
        self.report(hours, **readings)
        return self.tick(hours)

    def online(self, wanted=True):
        return self.peer.expect("cef/status", lambda status: status["online"] is wanted)

    def alarm(self, name, active=True):
        """Waits for it, and gives its message."""

        def messages(payload):
            return [alarm["message"] for alarm in payload["alarms"] if alarm["name"] == name]

        found = self.peer.expect("cef/alarms", lambda payload: bool(messages(payload)) == active)
        return "".join(messages(found))


class Live(Driver):
    def __init__(self, site, mosquitto, peer, forecast="perfect", history=True, clock=None):
        super().__init__(peer)
        self.site, self.state, self._url, self._clock = (
            site,
            site.parent / "state",
            mosquitto.url,
            clock,
        )
        path = str(site.parent / "history.csv") if history else None
        self._settings, self._stack = Settings(ForecastChoice(forecast), path), ExitStack()

    def __enter__(self):
        site_file = SiteFile(self.site)
        daemon = Daemon(site_file, self.state, broker_at(self._url), self._settings, self._clock)
        self.daemon = self._stack.enter_context(on_a_thread(daemon))
        self.online()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def stop(self):
        self._stack.close()
        self.online(False)
