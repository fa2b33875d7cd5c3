"""Monitors the daemon's health, and publishes its alarms and status."""

import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from adapters.store import Store, outbox
from cefctl.daemon.clock import WallClock
from cefctl.daemon.health.alarm_log import AlarmLog
from cefctl.daemon.health.alarms import (
    Alarm,
    AlarmBoard,
    advice_alarms,
    reading_alarms,
    store_alarms,
)
from cefctl.daemon.health.bridges import BridgeWatch
from cefctl.daemon.health.notices import Notifier
from cefctl.daemon.intake.receiver import Intake
from cefctl.daemon.metrics import Metrics
from cefctl.daemon.outputs.retained_topics import RetainedPublisher
from cefctl.daemon.outputs.workers import PostStepWorker
from cefctl.daemon.site_file import SiteFile
from cefctl.daemon.step.stepper import Stepper
from cefctl.daemon.work_queue import WorkQueue
from cefctl.version import __version__

if TYPE_CHECKING:
    from adapters.influx.sender import Sender

_LATE_SECONDS = 60.0
_FROM_THE_SETPOINTS = ("time", "quality", "mode", "peak_complete", "baseline_complete")


@dataclass
class HealthMonitor:
    site_file: SiteFile
    clock: WallClock | None
    work_queue: WorkQueue
    store: Store
    intake: Intake
    stepper: Stepper
    publisher: RetainedPublisher
    workers: Sequence[PostStepWorker]
    sender: "Sender | None"
    metrics: Metrics
    bridges: BridgeWatch
    notifier: Notifier
    began: float = field(default_factory=time.monotonic)

    @cached_property
    def board(self) -> AlarmBoard:
        return AlarmBoard(self.metrics)

    @cached_property
    def log(self) -> AlarmLog:
        return AlarmLog(self.store)

    @property
    def needs_restart(self) -> bool:
        has_begun = self.publisher.link.is_ready
        return self.stepper.planner.is_hung or (has_begun and not self.intake.is_alive)

    def problems(self) -> list[str]:
        """Why the daemon is unhealthy. Computed on each call, so a hung loop cannot look well."""
        return [alarm.message for alarm in self._critical_alarms() if alarm.critical]

    def shown(self, alarm: Alarm) -> dict[str, Any]:
        record = self.log.latest.get(alarm.name)
        return vars(alarm) | {
            "since": self.stepper.site.time_text(alarm.since),
            "severity": alarm.severity,
            "acknowledged_by": record and record.acknowledged_by,
        }

    def report(self, now: float | None) -> None:
        """Update and publish the alarms and status. `now` is by the daemon's clock."""
        publisher, found = self.publisher, [*self._critical_alarms(), *self._other_alarms()]
        is_connecting = not publisher.link.problem
        self.board.show((a for a in found if a.name != "broker" or not is_connecting), time.time())
        self.log.follow(self.board.active, now, self.site_file.config.daemon.alarm_hold)
        publisher.retry_denied()
        self.metrics.connected.set(publisher.link.is_ready)
        # The broker alarm is left out, since anyone who reads these topics is connected.
        alarms = [self.shown(a) for a in self.board.active.values() if a.name != "broker"]
        publisher.update(publisher.topics.alarms, json.dumps({"alarms": alarms}))
        status = self._status() | {"alarms": [alarm["name"] for alarm in alarms]}
        publisher.update(publisher.topics.status, json.dumps(status))

    def _status(self) -> dict[str, Any]:
        payload = self.stepper.snapshot.payload if self.stepper.snapshot else {}
        return {
            "online": True,
            "site": self.stepper.site.name,
            "version": __version__,
            "clock": "wall" if self.clock else "mqtt",
            "forecast": self.stepper.settings.forecast.name,
            **{key: payload.get(key) for key in _FROM_THE_SETPOINTS},
            "sees_denials": self.publisher.link.uses_mqtt_5,
            "doubted": self.metrics.faults(),
        }

    def is_late(self) -> bool:
        if self.clock is None:
            since = self.work_queue.waiting_since
            return since is not None and time.monotonic() - since > _LATE_SECONDS
        if (last := self.stepper.last) is None:
            return time.monotonic() - self.began > _LATE_SECONDS
        return last.setpoints.time < self.clock.due_interval(self.clock.now() - _LATE_SECONDS)

    def _critical_alarms(self) -> Iterator[Alarm]:
        """The alarms that can be critical. This is thread-safe and does not use the database."""
        link, last = self.publisher.link, self.stepper.last
        if link.problem or not link.is_ready:
            message = f"The broker {link.broker.url}: {link.problem or 'not connected yet'}."
            yield Alarm("broker", message, critical=True)
        if denied := link.denials.reasons:
            topics = ", ".join(f"{topic} ({reason})" for topic, reason in sorted(denied.items()))
            yield Alarm(
                "publish_denied",
                f"The broker denies our messages on {topics}. Check its access list.",
                critical=self.publisher.topics.setpoints in denied,
            )
        yield from store_alarms(self.store)
        if self.is_late():
            message = "This interval's setpoints are over a minute late."
            yield Alarm("step_late", message, critical=True)
        if last:
            yield from advice_alarms(self.stepper.site, last.setpoints, self.board.active)
        if link.is_ready:  # otherwise the broker alarm already explains the silence
            yield from self.bridges.alarms()
        if self.needs_restart:
            message = "A part of the daemon hangs or has stopped. Restart it."
            yield Alarm("restart_needed", message, critical=True)

    def _other_alarms(self) -> Iterator[Alarm]:
        if self.site_file.problem:
            yield Alarm("site_file", self.site_file.problem)
        if snapshot := self.stepper.snapshot:
            yield from reading_alarms(snapshot)
        yield from (Alarm(f.name, f.problem) for f in self.workers if f.problem)
        yield from self.notifier.alarms()
        if topic := self.intake.rate_limiter.flooded_topic(time.monotonic()):
            message = (
                f"Messages flood in on {topic[:200]}, so readings may be late. Slow the sender."
            )
            yield Alarm("flood", message)
        if self.sender:
            self.metrics.outbox.set(self.store.run(outbox.counts)[0])
            if problem := self.sender.problem:
                yield Alarm("influxdb", f"Records wait in the store for InfluxDB: {problem}")
            if self.sender.was_recently_refused:
                yield Alarm(
                    "influxdb_refused",
                    "InfluxDB refused some records, and the log says why. They are kept, "
                    "and are offered again at the next start.",
                )
