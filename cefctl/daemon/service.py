"""The daemon: its parts, and the loop that steps them."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from adapters.mqtt import Broker, Topics
from adapters.mqtt.telemetry.notices import Tick
from adapters.mqtt.telemetry.sources import subscriptions
from adapters.store import Store
from adapters.store.changes import OperatorSettings
from adapters.store.retention import prune
from cefctl.daemon.clock import WallClock
from cefctl.daemon.health.bridges import BridgeWatch
from cefctl.daemon.health.notices import Notifier
from cefctl.daemon.health.systemd import notify
from cefctl.daemon.health.watch import HealthMonitor
from cefctl.daemon.intake.receiver import BatchChanges, Intake
from cefctl.daemon.memory_use import release_free_memory
from cefctl.daemon.metrics import Metrics
from cefctl.daemon.operator.inbox import answer_requests
from cefctl.daemon.operator.service import OperatorService
from cefctl.daemon.outputs.flexibility import FlexibilityPublisher
from cefctl.daemon.outputs.retained_topics import RetainedPublisher
from cefctl.daemon.outputs.workers import PostStepWorker
from cefctl.daemon.replan_flags import ReplanFlags
from cefctl.daemon.settings import Settings
from cefctl.daemon.site_file import SiteFile
from cefctl.daemon.step.records import LastStep
from cefctl.daemon.step.snapshot import Snapshot
from cefctl.daemon.step.stepper import Stepper
from cefctl.daemon.work_queue import WorkQueue
from controller.errors import SolveError
from controller.plant.points import levels_of
from controller.qp.standard import Qp, Solution

if TYPE_CHECKING:
    from adapters.influx.sender import Sender

log = logging.getLogger("cefctl.daemon")

_POLL_SECONDS = 0.5
_HEAVY_STEP_SECONDS = 0.3
# Time for the broker to deliver queued messages before the first step by the wall clock.
_SETTLING_SECONDS = 1.5
# If the scheduler is later than this, the host's clock must have been changed.
_SCHEDULER_GRACE_SECONDS = 10.0


class Daemon:
    """Enter it, then `run` until `stop`. Without a `clock` it follows ticks over MQTT.

    Other threads may call `now`, `request_plan`, `stop` and `watch.problems`, use
    `operator_service` and `watch.log`, and read `snapshot` and `standing`.
    """

    def __init__(
        self,
        site_file: SiteFile,
        state: Path,
        broker: Broker,
        settings: Settings,
        clock: WallClock | None,
    ) -> None:
        config = site_file.config
        self.site_file, self.clock = site_file, clock
        self.metrics, self.work_queue, self.replan_flags = Metrics(), WorkQueue(), ReplanFlags()
        self.request_plan, self.stop = self.work_queue.request_plan, self.work_queue.request_stop
        self.ticked_at = time.monotonic()
        self._between_steps = threading.Event()
        self._between_steps.set()
        self.workers: list[PostStepWorker] = []
        self.sender: Sender | None = None
        history = settings.read_history(config.site)
        settings.forecast.forecaster(config.site, history)  # fails before the state is touched
        topics = Topics(config.mqtt.prefix)
        subscribed = [*subscriptions(config), *([] if clock else [topics.clock])]
        with ExitStack() as stack:
            self.store = Store(state)
            stack.callback(self.store.close)
            if config.influxdb:
                from adapters.influx import sender

                self.sender = sender.Sender(config.influxdb, self.store)
            self.intake = Intake(config, self.store, clock, self.metrics, self._on_changes)
            session = config.mqtt.client_id or _client_id(state, topics)
            self.publisher = RetainedPublisher(
                broker, topics, session, subscribed, self.intake.receive
            )
            self.stepper = Stepper(site_file, settings, history, self.store, self.metrics)
            stack.callback(self.stepper.close)
            self.operator_service = OperatorService(
                self.store, self.stepper, self.now, self.request_plan, self._solve_between_steps
            )
            self.operator_service.admit(config)
            self.flexibility = FlexibilityPublisher(
                self.store, self.publisher, self.stepper.solve_low_priority, self._between_steps
            )
            self._stack = stack.pop_all()
        self.watch = HealthMonitor(
            site_file,
            clock,
            self.work_queue,
            self.store,
            self.intake,
            self.stepper,
            self.publisher,
            self.workers,
            self.sender,
            self.metrics,
            BridgeWatch(site_file, broker, lambda: self.standing.mode == "auto"),
            Notifier(self.store, lambda: site_file.config),
        )
        self._stack.callback(self.watch.bridges.close)
        self.follow("tidying", self._prune)
        self.follow("flexibility", self.flexibility.follow)
        self._stack.callback(self.flexibility.close)

    @property
    def snapshot(self) -> Snapshot | None:
        return self.stepper.snapshot

    def now(self) -> float | None:
        """None until a simulated clock has ticked."""
        if self.clock:
            return self.clock.now()
        return self.intake.tick.time if self.intake.tick else None

    @property
    def standing(self) -> OperatorSettings:
        return self.operator_service.standing

    def _solve_between_steps(self, qp: Qp, solver: str) -> Solution:
        self._between_steps.wait()
        return self.stepper.solve_low_priority(qp, solver)

    def follow(self, name: str, work: Callable[[Snapshot], None]) -> None:
        """Runs `work` after each step's setpoints are published. A failure raises an alarm."""
        self.workers.append(follower := PostStepWorker(name, work))
        self._stack.callback(follower.stop)

    def __enter__(self) -> Self:
        with suppress(SolveError):
            self.stepper.planner.solver.wait_ready()
        self._resume()
        self.watch.report(self.now())
        self.watch.notifier.start()
        self._stack.callback(self.watch.notifier.stop)
        if self.sender:
            self.sender.start()
            self._stack.callback(self.sender.stop)
        self.intake.start(self.publisher.link)
        self.publisher.link.start()
        self._stack.callback(self.publisher.close)
        self._stack.callback(self.intake.stop)
        if self.clock:
            self.clock.start(self.request_plan)
            self._stack.callback(self.clock.stop)
        notify("READY=1")
        log.info("Started.", extra={"broker": self.publisher.link.broker.url})
        return self

    def __exit__(self, *_: object) -> None:
        notify("STOPPING=1")
        self._stack.close()
        log.info("Stopped.")

    def _resume(self) -> None:
        last, tick = self.stepper.last, self.intake.tick
        if last:
            self.intake.decided = last.setpoints.time
            self._publish(last)
            self._forget_expired_setpoints()
        if tick and not self.clock and (last is None or tick != Tick(last.present, last.tick_id)):
            self.work_queue.add_tick(tick)

    def _publish(self, last: LastStep) -> None:
        for topic in (self.publisher.topics.setpoints, self.publisher.topics.plan):
            if topic in last.retained:
                self.publisher.retain(topic, last.retained[topic])

    def run(self) -> None:
        work_queue, began, next_check = self.work_queue, time.monotonic(), 0.0
        if self.clock:
            work_queue.wants_plan = True
        while not work_queue.is_stopping:
            tick = work_queue.next_tick(_POLL_SECONDS)
            if work_queue.wants_reload or time.monotonic() >= next_check:
                self._housekeeping()
                next_check = time.monotonic() + _POLL_SECONDS
            if tick:
                self._answer(tick)
            elif work_queue.wants_plan and time.monotonic() - began > _SETTLING_SECONDS:
                work_queue.wants_plan = False
                self._plan_now()
            elif self.clock and not work_queue.wants_plan:
                self._review_if_due(self.clock.now())

    def _answer(self, tick: Tick) -> None:
        last, topic = self.stepper.last, self.publisher.topics.setpoints
        if last and tick.id and tick == Tick(last.present, last.tick_id) and topic in last.retained:
            self.publisher.retain(topic, last.retained[topic])
        elif self.stepper.has_plan_for(tick.time) and not self.replan_flags.is_outdated:
            self._review(tick, corrects=bool(self.site_file.config.daemon.correction_period))
        else:
            self._step(tick, anew=True)

    def _review_if_due(self, now: float) -> None:
        period = self.site_file.config.daemon.correction_period
        corrects = self.replan_flags.is_correction_due(now, period)
        if (corrects or self.replan_flags.is_review_due(now)) and self.stepper.has_plan_for(now):
            self._review(Tick(now), corrects=corrects)

    def _review(self, tick: Tick, *, corrects: bool) -> None:
        checks_late_readings = self.replan_flags.take(tick.time, corrects=corrects)
        if not self.stepper.review(
            tick, corrects=corrects, checks_late_readings=checks_late_readings
        ):
            self._step(tick, anew=False)
        elif last := self.stepper.last:
            topic = self.publisher.topics.setpoints
            # A tick is always answered. On the wall clock, only a change is published.
            publish = self.publisher.update if self.clock else self.publisher.retain
            publish(topic, last.retained[topic])

    def _plan_now(self) -> None:
        if self.clock:
            self._step(Tick(self.clock.now()), anew=False)
        elif last := self.stepper.last:
            self._step(Tick(last.present, last.tick_id), anew=False)

    def _step(self, tick: Tick, *, anew: bool) -> None:
        self.replan_flags.planned(tick.time)
        self._between_steps.clear()
        try:
            snapshot = self.stepper.step(tick, lambda: self.work_queue.is_stopping, anew=anew)
        finally:
            self._between_steps.set()
        if snapshot and (last := self.stepper.last):
            self._publish(last)
            self.intake.decided = snapshot.observed.seen.now
            self.watch.report(self.now())
            for follower in self.workers:
                follower.offer(snapshot)

    def _on_changes(self, changes: BatchChanges) -> None:
        """With a simulated clock, only a tick starts a plan, so changes just set flags."""
        sensors, replan_flags = (
            self.snapshot.observed.sensors if self.snapshot else {},
            self.replan_flags,
        )
        tanks = changes.points & set(levels_of(self.stepper.site.plant))
        was_missed = any(sensors[tank].condition == "silent" for tank in tanks & sensors.keys())
        if changes.events_changed or changes.machines_changed or was_missed:
            replan_flags.is_outdated = True
            if self.clock:
                self.request_plan()
        if changes.has_late_data:
            replan_flags.has_late_readings = True
        if tanks:
            replan_flags.has_fresh_level = True
        for tick in changes.ticks:
            self.ticked_at = time.monotonic()
            self.work_queue.add_tick(tick)

    def _prune(self, snapshot: Snapshot) -> None:
        prune(self.store, snapshot.config.store)
        if snapshot.seconds > _HEAVY_STEP_SECONDS:
            release_free_memory()

    def take_request(
        self, kind: str, document: Any, via: str, *, signed_in: bool = False
    ) -> dict[str, Any]:
        """`kind` is its route in the API. Any thread may call it. Raises `InputError`."""
        if kind == "acknowledgements":
            return self.watch.log.take_request(self.stepper.site, document)
        return self.operator_service.answer(kind, document, via, signed_in=signed_in)

    def _housekeeping(self) -> None:
        answer_requests(self.store.folder, partial(self.take_request, via="command line"))
        at_once, self.work_queue.wants_reload = self.work_queue.wants_reload, False
        if self.site_file.refresh(at_once=at_once, admit=self.operator_service.admit):
            self.intake.configure(self.site_file.config)
            self.stepper.reload_site_file()
            if self.clock:
                self.clock.delay = self.site_file.config.daemon.step_delay
                self.request_plan()
        if self.clock and (last := self.stepper.last):
            now = self.clock.now()
            due = self.clock.due_interval(now - _SCHEDULER_GRACE_SECONDS)
            if not due <= last.setpoints.time <= now:
                self.request_plan()
        self._forget_expired_setpoints()
        self.watch.bridges.listen()
        self.watch.report(self.now())
        if not self.watch.needs_restart:
            notify("WATCHDOG=1")

    def _forget_expired_setpoints(self) -> None:
        last = self.stepper.last
        if self.clock and last and self.clock.now() >= last.setpoints.valid_until:
            self.publisher.forget(self.publisher.topics.setpoints)


@contextmanager
def on_a_thread(daemon: Daemon) -> Iterator[Daemon]:
    thread = threading.Thread(target=daemon.run, name="daemon", daemon=True)
    with daemon:
        thread.start()
        try:
            yield daemon
        finally:
            daemon.stop()
            thread.join()


def _client_id(state: Path, topics: Topics) -> str:
    """The client id is stable across restarts, so that the broker delivers queued messages."""
    place = f"{state.resolve()}\n{topics.prefix}".encode(errors="replace")
    return f"cefctl-{hashlib.sha256(place).hexdigest()[:16]}"
