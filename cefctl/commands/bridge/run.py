"""Runs the bridges as a process: handles signals, logging and changes to the site file."""

import logging
import signal
import time
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path

from adapters.bridges.kinds import make_bridge
from adapters.bridges.runner import Runner
from adapters.mqtt import Broker, broker_at
from adapters.site import SiteConfig
from cefctl.daemon.health.logs import json_logs
from cefctl.daemon.health.systemd import notify
from cefctl.daemon.site_file import SiteFile
from controller.errors import InputError

log = logging.getLogger("cefctl.bridge")

_POLL_SECONDS = 0.5


def _require_usable_bridge(config: SiteConfig, site: Path) -> None:
    """Raise only if no bridge can run. Otherwise the faulty ones just raise alarms."""
    faults = []
    for name in config.bridges:
        try:
            make_bridge(config, name)
            return
        except InputError as error:
            faults.append(f"{site}: bridges.{name}: {error}")
    raise InputError("\n".join(faults) or f"{site} has no bridges. Add [bridges.weather], say.")


def _settings(config: SiteConfig, name: str) -> object:
    """The settings whose change restarts a bridge. A new tariff must not interrupt BACnet."""
    section = config.bridges.get(name)
    shared = config.plant, config.telemetry, config.daemon.step_delay
    if section and section.kind == "bacnet":
        return section, shared
    return section, shared, config.bridges, config.daemon, config.tariff, config.site.programs


def _stop(runners: dict[str, Runner], names: Collection[str]) -> None:
    """Signal every bridge first, so that none waits for another to relinquish control."""
    for name in names:
        runners[name].request_stop()
    for name in list(names):
        runners.pop(name).stop()


def _sync_runners(runners: dict[str, Runner], config: SiteConfig, broker: Broker) -> None:
    changed = [n for n, r in runners.items() if _settings(r.config, n) != _settings(config, n)]
    _stop(runners, changed)
    for name in config.bridges.keys() - runners.keys():
        runners[name] = Runner(config, name, broker).start()
        log.info("Started.", extra={"bridge": name, "broker": broker.url})


def run_bridges(site: Path, mqtt: str) -> None:
    site_file = SiteFile(site)
    broker = broker_at(mqtt, site_file.config.mqtt)
    _require_usable_bridge(site_file.config, site)
    runners: dict[str, Runner] = {}
    signals: list[int] = []
    with ExitStack() as stack:
        stack.enter_context(json_logs("info"))
        for name in ("SIGTERM", "SIGINT", "SIGHUP"):
            if number := getattr(signal, name, None):
                before = signal.signal(number, lambda received, _: signals.append(received))
                stack.callback(signal.signal, number, before)
        stack.callback(log.info, "Stopped.")
        stack.callback(_stop, runners, runners.keys())
        _sync_runners(runners, site_file.config, broker)
        notify("READY=1")
        # The site file is polled anyway, so SIGHUP is caught only to keep the process alive.
        while not {signal.SIGTERM, signal.SIGINT}.intersection(signals):
            time.sleep(_POLL_SECONDS)
            problem = site_file.problem
            if site_file.refresh():
                _sync_runners(runners, site_file.config, broker)
            elif site_file.problem != problem:
                log.warning("%s", site_file.problem)
            if not any(runner.is_hung for runner in runners.values()):
                notify("WATCHDOG=1")
        notify("STOPPING=1")
