"""A bridge's connection to the broker: its subscriptions, its messages and its status."""

import asyncio
import json
import logging
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from adapters.bridges.outcomes import BridgeError
from adapters.mqtt import Broker, Link, Message, Topics
from adapters.mqtt.bridge_status import STATUS_SECONDS, BridgeStatus

log = logging.getLogger("cefctl.bridge")

_ACKNOWLEDGE_SECONDS = 10.0
_MAX_PROBLEMS = 8
_STOPPED = BridgeStatus(online=False).model_dump_json()


class BridgeLink:
    """Create and use it in the bridge's event loop. It keeps no MQTT session, so the broker never
    delivers a backlog of old setpoints."""

    def __init__(
        self,
        broker: Broker,
        topics: Topics,
        name: str,
        subscriptions: Sequence[str],
        now: Callable[[], float],
    ) -> None:
        self.topics, self.name, self.now = topics, name, now
        self.latest: dict[str, Message] = {}
        self.on_message: Callable[[Message], None] = lambda message: None
        self.connections = 0
        self.failures = 0
        """The number of consecutive failed runs."""
        self._loop = asyncio.get_running_loop()
        self._problems: dict[str, tuple[list[str], bool]] = {}
        self._retained: dict[str, str] = {}
        self._doing, self._published, self._published_at = "Starting.", "", 0.0
        self.link = Link(
            broker,
            subscriptions,
            lambda message: self._in_loop(self._on_message, message),
            on_change=lambda: self._in_loop(self._on_link_change),
            will=(topics.bridge(name), _STOPPED),
            detect_denials=True,
        )

    def _in_loop(self, action: Callable[..., None], *arguments: Any) -> None:
        with suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(action, *arguments)

    def _on_message(self, message: Message) -> None:
        if message.topic in self.link.subscriptions:
            self.latest[message.topic] = message
            self.on_message(message)

    def _on_link_change(self) -> None:
        if self.link.is_ready:
            self.connections += 1
            self._published = ""
            for topic, payload in self._retained.items():
                self.link.publish(topic, payload, retain=True)
        self.report_link_problems()

    def publish(self, topic: str, document: Any) -> None:
        """The message is dropped if the broker is not connected."""
        self.link.publish(topic, json.dumps(document, allow_nan=False))

    def retain(self, topic: str, document: Any) -> None:
        """Publishes a retained message now, if connected, and again at every connection."""
        self._retained[topic] = json.dumps(document, allow_nan=False)
        self.link.publish(topic, self._retained[topic], retain=True)

    async def deliver(self, topic: str, document: Any, *, retain: bool = False) -> None:
        """Publishes a message and waits until the broker acknowledges it."""
        payload, wait = json.dumps(document, allow_nan=False), _ACKNOWLEDGE_SECONDS
        if not await asyncio.to_thread(self.link.publish, topic, payload, retain=retain, wait=wait):
            raise BridgeError(f"The broker did not take a message on {topic}.")

    async def save_state(self, document: Any) -> None:
        """Saves the document as a retained message, for `load_state` to read."""
        await self.deliver(self.topics.bridge_memory(self.name), document, retain=True)

    async def load_state(self) -> bytes:
        """Waits for the broker, and returns the saved state, which is empty if there is none."""
        while not self.link.is_ready:
            await asyncio.sleep(0.1)
        # A broker sends what it has retained before it acknowledges any later message.
        await self.deliver(self.topics.bridge(self.name), self._status(online=True), retain=True)
        self._published = ""
        message = self.latest.get(self.topics.bridge_memory(self.name))
        return message.payload if message else b""

    def report(self, subject: str, problems: Iterable[str], *, critical: bool = False) -> None:
        """Replaces what was last reported on this subject."""
        before, found = self._problems.get(subject, ([], False))[0], list(dict.fromkeys(problems))
        for problem in [problem for problem in found if problem not in before][:_MAX_PROBLEMS]:
            log.warning("%s", problem, extra={"bridge": self.name})
        if before and not found:
            log.info("The trouble with %s is over.", subject, extra={"bridge": self.name})
        self._problems[subject] = found, critical and bool(found)
        self._publish_status()

    def working(self, doing: str) -> None:
        """Records a successful round of work, which ends any back-off."""
        self._doing, self.failures = doing, 0
        self.report("the bridge", [])

    def failed(self, problem: str, *, critical: bool) -> None:
        self._doing, self.failures = "Waiting to try again.", self.failures + 1
        self.report("the bridge", [problem], critical=critical)

    def report_link_problems(self) -> None:
        """Call this about once a second."""
        link, denied = self.link, sorted(self.link.denials.reasons)
        problems = [f"The broker {link.broker.url}: {link.problem}."] if link.problem else []
        if denied:
            problems.append(f"The broker denies {', '.join(denied)}. Check its access list.")
        self.report("the broker", problems)

    def _status(self, *, online: bool) -> dict[str, Any]:
        ranked = sorted(self._problems.values(), key=lambda found: not found[1])
        problems = list(dict.fromkeys(text for texts, _ in ranked for text in texts))
        if (more := len(problems) - _MAX_PROBLEMS) > 0:
            problems[_MAX_PROBLEMS:] = [f"There are {more} more, which cefctl check lists."]
        critical = any(is_critical for _, is_critical in ranked)
        return BridgeStatus(
            online=online, problems=tuple(problems), critical=critical, doing=self._doing
        ).model_dump()

    def _publish_status(self) -> None:
        status = json.dumps(self._status(online=True))
        is_due = time.monotonic() > self._published_at + STATUS_SECONDS
        if self.link.is_ready and (is_due or status != self._published):
            self._published, self._published_at = status, time.monotonic()
            self.link.publish(self.topics.bridge(self.name), status, retain=True)
            for topic in self._retained.keys() & self.link.denials.reasons.keys() if is_due else ():
                self.link.publish(topic, self._retained[topic], retain=True)

    def close(self) -> None:
        """A clean disconnect cancels the last will, so we publish the offline status ourselves."""
        status = json.dumps(self._status(online=False))
        self.link.publish(self.topics.bridge(self.name), status, retain=True, wait=2)
        self.link.close()
