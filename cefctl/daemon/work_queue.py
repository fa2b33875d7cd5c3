"""Requests for the daemon's loop. Any thread or signal handler may add one."""

import queue
import time
from contextlib import suppress

from adapters.mqtt.telemetry.notices import Tick


class WorkQueue:
    """Ticks are served first, in order. Repeated requests for a plan are merged into one."""

    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[Tick | None] = queue.SimpleQueue()
        self.wants_plan = self.wants_reload = self.is_stopping = False
        self.waiting_since: float | None = None
        """When the current tick was taken from the queue, by the monotonic clock."""

    def add_tick(self, tick: Tick) -> None:
        self._queue.put(tick)

    def request_plan(self) -> None:
        if not self.wants_plan:
            self.wants_plan = True
            self._queue.put(None)

    def request_reload(self) -> None:
        self.wants_reload = True
        self._queue.put(None)

    def request_stop(self) -> None:
        self.is_stopping = True
        self._queue.put(None)

    def next_tick(self, seconds: float) -> Tick | None:
        """The next tick, or None after `seconds` or as soon as another kind of request arrives."""
        tick = self.waiting_since = None
        with suppress(queue.Empty):
            tick = self._queue.get(timeout=seconds)
            while tick is None:
                tick = self._queue.get_nowait()
        if tick:
            self.waiting_since = time.monotonic()
        return tick
