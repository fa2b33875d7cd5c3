"""Runs one bridge on its own thread, so that it blocks no other, and restarts it on failure."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from typing import Self

from adapters.bridges.kinds import make_bridge, subscriptions_of
from adapters.bridges.outcomes import BridgeError, back_off
from adapters.bridges.port import BridgeLink
from adapters.mqtt import Broker, Topics
from adapters.site import SiteConfig
from controller.errors import InputError

log = logging.getLogger("cefctl.bridge")

# The National Weather Service's rate limit clears within five seconds.
_FIRST_WAIT_SECONDS = 5.0
_LONGEST_WAIT_SECONDS = {"weather": 900.0, "bacnet": 60.0, "openadr": 120.0}
_ROUND_SECONDS = 0.2
_HUNG_SECONDS = 60.0
# Time to relinquish, even at a device that does not answer.
_STOP_SECONDS = 45.0


class Runner:
    def __init__(
        self, config: SiteConfig, name: str, broker: Broker, now: Callable[[], float] = time.time
    ) -> None:
        self.config, self._name, self._broker, self._now = config, name, broker, now
        self._stopping, self._awake_at = threading.Event(), time.monotonic()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve()), name=f"bridge {name}", daemon=True
        )

    def start(self) -> Self:
        self._thread.start()
        return self

    def request_stop(self) -> None:
        self._stopping.set()

    def stop(self, *_: object) -> None:
        self.request_stop()
        self._thread.join(_STOP_SECONDS)

    __enter__, __exit__ = start, stop

    @property
    def is_hung(self) -> bool:
        return time.monotonic() - self._awake_at > _HUNG_SECONDS

    async def _serve(self) -> None:
        topics, subscribed = (
            Topics(self.config.mqtt.prefix),
            subscriptions_of(self.config, self._name),
        )
        port = BridgeLink(self._broker, topics, self._name, subscribed, self._now)
        port.link.start()
        work = asyncio.create_task(self._keep_running(port))
        try:
            while not (self._stopping.is_set() or work.done()):
                self._awake_at = time.monotonic()
                port.report_link_problems()
                await asyncio.sleep(_ROUND_SECONDS)
        finally:
            work.cancel()
            await asyncio.wait([work])
            port.close()

    async def _keep_running(self, port: BridgeLink) -> None:
        section = self.config.bridges[self._name]
        commands_the_plant = section.kind == "bacnet" and section.has_writes
        while not self._stopping.is_set():
            asked_wait = 0.0
            try:
                await make_bridge(self.config, self._name).run(port)
            except (BridgeError, InputError) as error:
                port.failed(str(error), critical=commands_the_plant)
                asked_wait = error.wait if isinstance(error, BridgeError) else 0.0
            except Exception as error:  # whatever broke, it is reported and tried again
                log.exception("The bridge failed.", extra={"bridge": self._name})
                problem = f"It failed unexpectedly ({type(error).__name__}). Its log says more."
                port.failed(problem, critical=commands_the_plant)
            wait = back_off(port.failures, _FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS[section.kind])
            if not self._stopping.is_set():
                await asyncio.sleep(max(wait, asked_wait))
