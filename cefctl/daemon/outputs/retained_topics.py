"""Publishes the retained topics, and publishes them again when the broker restarts."""

import json
import threading
import time
from collections.abc import Callable, Sequence

from adapters.mqtt import Broker, Link, Message, Topics

_OFFLINE = json.dumps({"online": False})
_RETRY_SECONDS = 5.0


class RetainedPublisher:
    def __init__(
        self,
        broker: Broker,
        topics: Topics,
        session: str,
        subscriptions: Sequence[str],
        on_message: Callable[[Message], None],
    ) -> None:
        self.topics = topics
        self._retained: dict[str, str] = {}
        self._lock = threading.Lock()
        self._next_retry = 0.0
        self.link = Link(
            broker,
            subscriptions,
            on_message,
            on_change=self._publish_all,
            session=session,
            will=(topics.status, _OFFLINE),
        )

    def retain(self, topic: str, payload: str) -> None:
        """Publish now if the broker is connected, and again at every reconnection."""
        with self._lock:
            self._retained[topic] = payload
            self.link.publish(topic, payload, retain=True)

    def update(self, topic: str, payload: str) -> None:
        """Like `retain`, but does nothing if the payload is unchanged."""
        if self._retained.get(topic) != payload:
            self.retain(topic, payload)

    def forget(self, topic: str) -> None:
        with self._lock:
            self._retained.pop(topic, None)

    def retry_denied(self) -> None:
        """Republish denied topics, so that a fixed access list works before the next step."""
        if time.monotonic() >= self._next_retry:
            self._next_retry = time.monotonic() + _RETRY_SECONDS
            with self._lock:
                for topic in self._retained.keys() & self.link.denials.reasons.keys():
                    self.link.publish(topic, self._retained[topic], retain=True)

    def _publish_all(self) -> None:
        with self._lock:
            # The status goes last, so that "online" implies the other topics are published.
            for topic in sorted(self._retained, key=lambda name: name == self.topics.status):
                self.link.publish(topic, self._retained[topic], retain=True)

    def close(self) -> None:
        """A clean disconnect cancels the MQTT last will, so publish the offline status first."""
        self.forget(self.topics.status)
        self.link.publish(self.topics.status, _OFFLINE, retain=True, wait=2)
        self.link.close()
