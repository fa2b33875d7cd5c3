"""Slowing down under a flood. The broker holds what waits, so nothing is lost."""

from collections import Counter
from collections.abc import Iterable

_LONGEST_PAUSE_SECONDS = 0.25
# A backlog is over sooner than this.
_LASTING_SECONDS = 120.0
_LULL_SECONDS = 10.0


class RateLimiter:
    """While a topic is over its rate, reading takes half the time and leaves half for the step.

    Holding the topic to its rate would starve the others, which wait behind it in one queue.
    """

    def __init__(self, most_per_second: int) -> None:
        self._most = most_per_second
        self._second, self._counts = 0, Counter[str]()
        self._flood = ("", 0.0, -float("inf"))
        """Its topic, and when it was first and last seen."""

    def pause(self, topics: Iterable[str], began: float, now: float) -> float:
        """The seconds to rest after messages on `topics`, which were stored since `began`."""
        if int(now) != self._second:
            self._second, self._counts = int(now), Counter()
        self._counts.update(topics)
        topic, count = self._counts.most_common(1)[0]
        if count <= self._most:
            return 0.0
        _, first, last = self._flood
        self._flood = (topic, first if now - last < _LULL_SECONDS else now, now)
        return min(now - began, _LONGEST_PAUSE_SECONDS)

    def flooded_topic(self, now: float) -> str:
        """Empty unless a flood has lasted, and goes on."""
        topic, first, last = self._flood
        return topic if last - first >= _LASTING_SECONDS and now - last < _LULL_SECONDS else ""
