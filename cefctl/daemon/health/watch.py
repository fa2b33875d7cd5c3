"""The daemon's view of itself: alarms, the status topic and health."""

import json
import time
from typing import TYPE_CHECKING, Any

from adapters.mqtt.payloads import time_text
from adapters.store import outbox
from cefctl.daemon.health.alarms import (
    UNHEALTHY,
    AlarmBoard,
    Findings,
    step_findings,
    store_findings,
)
from cefctl.version import __version__

if TYPE_CHECKING:
    from cefctl.daemon.service import Daemon

_LATE_SECONDS = 60.0
_FROM_THE_SETPOINTS = ("time", "quality", "mode", "peak_complete", "baseline_complete")


class Watch:
    def __init__(self, daemon: "Daemon") -> None:
        self._daemon = daemon
        self.board = AlarmBoard(daemon.metrics)
        self._began = time.monotonic()

    @property
    def needs_restart(self) -> bool:
        has_begun = self._daemon.outlet.link.is_ready
        return self._daemon.stepper.planner.is_wedged or (
            has_begun and not self._daemon.intake.is_alive
        )

    def problems(self) -> list[str]:
        """Why the daemon is unhealthy. Found afresh, so a hung loop cannot look well."""
        return [message for name, message in self._vital_findings() if name in UNHEALTHY]

    def report(self) -> None:
        daemon = self._daemon
        findings = dict([*self._vital_findings(), *self._other_findings()])
        if not daemon.outlet.link.problem:  # still connecting
            findings.pop("broker", None)
        self.board.show(findings, time.time())
        daemon.metrics.connected.set(daemon.outlet.link.is_ready)
        alarms = [
            vars(alarm) | {"since": time_text(daemon.stepper.site, alarm.since)}
            for alarm in self.board.active.values()
            if alarm.name != "broker"  # whoever reads this topic has a broker
        ]
        daemon.outlet.update(daemon.outlet.topics.alarms, json.dumps({"alarms": alarms}))
        status = self._status() | {"alarms": [alarm["name"] for alarm in alarms]}
        daemon.outlet.update(daemon.outlet.topics.status, json.dumps(status))

    def _status(self) -> dict[str, Any]:
        daemon = self._daemon
        payload = daemon.snapshot.payload if daemon.snapshot else {}
        return {
            "online": True,
            "site": daemon.stepper.site.name,
            "version": __version__,
            "clock": "wall" if daemon.clock else "mqtt",
            "forecast": daemon.settings.forecast.name,
            **{key: payload.get(key) for key in _FROM_THE_SETPOINTS},
            "doubted": daemon.metrics.faults(),
        }

    def is_late(self) -> bool:
        clock, last = self._daemon.clock, self._daemon.stepper.last
        if clock is None:
            since = self._daemon.agenda.waiting_since
            return since is not None and time.monotonic() - since > _LATE_SECONDS
        if last is None:
            return time.monotonic() - self._began > _LATE_SECONDS
        return last.setpoints.time < clock.due_interval(clock.now() - _LATE_SECONDS)

    def _vital_findings(self) -> Findings:
        daemon = self._daemon
        link, last = daemon.outlet.link, daemon.stepper.last
        if link.problem or not link.is_ready:
            yield "broker", f"The broker {link.broker.url}: {link.problem or 'not connected yet'}."
        yield from store_findings(daemon.store)
        if self.is_late():
            yield "step_late", "This interval's setpoints are over a minute late."
        if last and last.setpoints.quality != "optimal":
            yield last.setpoints.quality, last.setpoints.reason
        if self.needs_restart:
            yield "restart_needed", "A part of the daemon hangs or has stopped. Restart it."

    def _other_findings(self) -> Findings:
        daemon = self._daemon
        if daemon.site_file.problem:
            yield "site_file", daemon.site_file.problem
        if daemon.snapshot:
            yield from step_findings(daemon.snapshot)
        for follower in daemon.followers:
            if follower.problem:
                yield follower.name, follower.problem
        if daemon.sender:
            waiting, refused = daemon.store.run(outbox.counts)
            daemon.metrics.outbox.set(waiting)
            if daemon.sender.problem:
                yield "influxdb", f"Records wait in the store for InfluxDB: {daemon.sender.problem}"
            if refused:
                yield (
                    "influxdb_refused",
                    (
                        "InfluxDB refused some records, and the log says why. They are kept, "
                        "and are offered again at the next start."
                    ),
                )
