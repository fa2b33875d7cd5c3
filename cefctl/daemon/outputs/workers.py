"""Runs work after each step on its own thread, so that it can never delay setpoints."""

import logging
import queue
import threading
from collections.abc import Callable

from cefctl.daemon.step.snapshot import Snapshot

log = logging.getLogger("cefctl.followers")


class PostStepWorker:
    """If `work` is slower than the steps, it skips to the latest snapshot."""

    def __init__(self, name: str, work: Callable[[Snapshot], None]) -> None:
        self.name, self._work = name, work
        self.problem = ""
        self._latest: Snapshot | None = None
        self._wakes: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._is_woken = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def offer(self, snapshot: Snapshot) -> None:
        self._latest = snapshot
        if not self._is_woken:
            self._is_woken = True
            self._wakes.put(True)

    def stop(self) -> None:
        self._wakes.put(False)
        self._thread.join(2)

    def _run(self) -> None:
        while self._wakes.get():
            self._is_woken = False
            try:
                if self._latest:
                    self._work(self._latest)
                self.problem = ""
            except Exception as error:
                log.exception("%s failed.", self.name)
                self.problem = f"The {self.name} after the step failed: {error}"
