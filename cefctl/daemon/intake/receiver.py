"""Stores MQTT messages, and acknowledges each only after it is stored."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from adapters.mqtt import Link, Message
from adapters.mqtt.telemetry.notices import Tick
from adapters.mqtt.telemetry.samples import Source
from adapters.site import SiteConfig
from adapters.store import Database, Store, state
from adapters.store.forecasts import withdraw_span
from cefctl.daemon.clock import WallClock
from cefctl.daemon.intake.batch_changes import BatchChanges, store_batch
from cefctl.daemon.intake.rate_limiter import RateLimiter
from cefctl.daemon.intake.sorter import Batch, Sorter
from cefctl.daemon.intake.weather_age import store_issue_times
from cefctl.daemon.metrics import Metrics

__all__ = ["BatchChanges", "Intake"]

log = logging.getLogger("cefctl.telemetry")

_QUEUE_LENGTH = 2000
_BATCH_LENGTH = 500
_DISK_RETRY_SECONDS = 3.0


class Intake:
    """While the disk is failing nothing is acknowledged, so the broker keeps every message and soon
    stops sending. A backup connection then feeds the store's in-memory copy."""

    def __init__(
        self,
        config: SiteConfig,
        store: Store,
        clock: WallClock | None,
        metrics: Metrics,
        on_changes: Callable[[BatchChanges], None],
    ) -> None:
        self._store, self._clock, self._metrics = store, clock, metrics
        self._on_changes = on_changes
        self.configure(config)
        self.tick = store.run(lambda db: state.get(db, "tick", Tick))
        self.decided = 0
        """The latest step's time. A reading from before it is late."""
        self._newest: dict[str, float] = {}
        self._queue: queue.Queue[Message] = queue.Queue(_QUEUE_LENGTH)
        self._unacknowledged: list[Message] = []
        self._backup_link: Link | None = None
        self._next_disk_try = 0.0
        self._is_stopping = False
        self._thread = threading.Thread(target=self._run, name="intake", daemon=True)

    def configure(self, config: SiteConfig) -> None:
        self._site = config.site
        self._sorter = Sorter(config, follows_ticks=self._clock is None)
        self.rate_limiter = RateLimiter(config.telemetry.max_messages_per_second)

    def start(self, link: Link) -> None:
        self._link = link
        self._thread.start()

    def stop(self) -> None:
        """Queued messages are still unacknowledged, so the broker will send them again."""
        self._is_stopping = True
        self._thread.join(5)
        if self._backup_link:
            self._backup_link.close()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def receive(self, message: Message) -> None:
        """Waits while the queue is full, which slows the broker down."""
        if self._clock:
            message = replace(message, received=self._clock.now())
        while not self._is_stopping:
            with suppress(queue.Full):
                self._queue.put(message, timeout=0.2)
                return

    def _run(self) -> None:
        while not self._is_stopping:
            messages = self._next_messages()
            try:
                if messages:
                    began = time.monotonic()
                    self.take(messages)
                    topics = (message.topic for message in messages)
                    time.sleep(self.rate_limiter.pause(topics, began, time.monotonic()))
                self._handle_disk_failure()
            except Exception:  # they are unacknowledged, so the broker resends them on reconnect
                log.exception("Messages could not be stored.")

    def _next_messages(self) -> list[Message]:
        messages = []
        with suppress(queue.Empty):
            messages.append(self._queue.get(timeout=0.2))
            while len(messages) < _BATCH_LENGTH:
                messages.append(self._queue.get_nowait())
        return messages

    def take(self, messages: list[Message]) -> None:
        """Validate the messages and store them in one transaction."""
        ticked = self.tick.time if self.tick else None
        present = self._clock.now() if self._clock else ticked
        batch = self._sorter.sort(messages, present)
        changes = self._store.run(partial(self._put, batch=batch))
        self._unacknowledged += [replace(m, payload=b"") for m in messages if m.receipt]
        if not self._store.trouble:
            self._acknowledge()
        for source in {*batch.retained, *batch.readings}:
            times = batch.retained[source].times + batch.readings[source].times
            self._count(batch, source, times, changes.duplicates[source])
        self._metrics.count_set_aside(batch.set_aside)
        self.tick = changes.ticks[-1] if changes.ticks else self.tick
        self._on_changes(changes)

    def _put(self, db: Database, batch: Batch) -> BatchChanges:
        spans = batch.withdrawn
        removed = sum(withdraw_span(db, source.series, *span) for source, *span in spans)
        changes = store_batch(db, self._site, batch, self.decided)
        store_issue_times(db, batch.weather_issues)
        changes.has_late_data |= removed > 0
        return changes

    def _acknowledge(self) -> None:
        for message in self._unacknowledged:
            self._link.acknowledge(message)
        self._unacknowledged.clear()

    def _count(self, batch: Batch, source: Source, times: list[float], duplicates: int) -> None:
        point, newest = source.point, self._newest.get(source.series, 0.0)
        self._metrics.readings.labels(point).inc(len(times) - duplicates)
        batch.set_aside[point, "duplicate"] += duplicates
        for stamp in times if duplicates < len(times) else ():
            if stamp < self.decided:
                batch.set_aside[point, "late"] += 1
            elif stamp < newest:
                batch.set_aside[point, "out_of_order"] += 1
            newest = max(newest, stamp)
        self._newest[source.series] = newest

    def _handle_disk_failure(self) -> None:
        if not self._store.trouble:
            return
        if self._backup_link is None:
            self._backup_link = Link(
                self._link.broker,
                self._link.subscriptions,
                lambda message: self.receive(replace(message, receipt=None)),
            ).start()
        if time.monotonic() >= self._next_disk_try:
            self._store.try_disk_again()
            self._next_disk_try = time.monotonic() + _DISK_RETRY_SECONDS
        if not self._store.trouble:
            # Closing waits for its thread, which may be waiting for this one to empty the queue.
            threading.Thread(target=self._backup_link.close, daemon=True).start()
            self._backup_link = None
            self._link.expect_backlog()
            self._acknowledge()
