"""Slows intake during a message flood. The broker queues the backlog, so nothing is lost."""

from collections import Counter
from collections.abc import Iterable

_LONGEST_PAUSE_SECONDS = 0.25
# An ordinary backlog clears sooner than this, so only a longer one counts as a flood.
_MIN_FLOOD_SECONDS = 120.0
_LULL_SECONDS = 10.0


class RateLimiter:
    """While a topic exceeds its rate, intake pauses half the time to leave CPU for the step.

    Throttling that topic to its rate would starve the others, which share its queue.
    """

    def __init__(self, max_per_second: int) -> None:
        self._max_rate = max_per_second
        self._second, self._counts = 0, Counter[str]()
        self._flood = ("", 0.0, -float("inf"))
        """The flooded topic, and when the flood was first and last seen."""

    def pause(self, topics: Iterable[str], began: float, now: float) -> float:
        """How many seconds to pause after storing messages on `topics`, starting at `began`."""
        if int(now) != self._second:
            self._second, self._counts = int(now), Counter()
        self._counts.update(topics)
        topic, count = self._counts.most_common(1)[0]
        if count <= self._max_rate:
            return 0.0
        _, first, last = self._flood
        self._flood = (topic, first if now - last < _LULL_SECONDS else now, now)
        return min(now - began, _LONGEST_PAUSE_SECONDS)

    def flooded_topic(self, now: float) -> str:
        """The topic of a long flood that is still going on, or "" if there is none."""
        topic, first, last = self._flood
        return topic if last - first >= _MIN_FLOOD_SECONDS and now - last < _LULL_SECONDS else ""
