"""Tracks the topics on which the broker rejected our latest message."""

import threading


class Denials:
    """The broker's answer can arrive before the sender has noted what it sent."""

    def __init__(self) -> None:
        self.reasons: dict[str, str] = {}
        """Keyed by topic. The dict is replaced and never mutated, so any thread may read it."""
        self._topics: dict[int, str] = {}
        self._answers: dict[int, str] = {}
        self._lock = threading.Lock()

    def sent(self, packet: int, topic: str) -> None:
        with self._lock:
            self._topics[packet] = topic
            self._match(packet)

    def answered(self, packet: int, refusal: str) -> None:
        """`refusal` is empty if the message was taken."""
        with self._lock:
            self._answers[packet] = refusal
            self._match(packet)

    def _match(self, packet: int) -> None:
        if packet in self._topics and packet in self._answers:
            latest = self.reasons | {self._topics.pop(packet): self._answers.pop(packet)}
            self.reasons = {topic: reason for topic, reason in latest.items() if reason}
