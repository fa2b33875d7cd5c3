"""How the site's bridges are doing, by what they say on their status topics."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from adapters.mqtt import Broker, Link, Message, Topics
from adapters.mqtt.bridge_status import STATUS_SECONDS, BridgeStatus
from adapters.site.bridges import BridgeSection
from cefctl.daemon.health.alarms import Alarm
from cefctl.daemon.site_file import SiteFile

_START_SECONDS = 20.0
_SILENCE_SECONDS = 3 * STATUS_SECONDS
_LONGEST_MESSAGE = 2000
_UNREADABLE = BridgeStatus(online=True, problems=("Its status cannot be read.",), critical=True)


@dataclass(frozen=True)
class BridgeState:
    name: str
    kind: str
    state: Literal["waiting", "working", "troubled", "down"]
    doing: str = ""
    problem: str = ""
    critical: bool = False


class BridgeWatch:
    """It has a connection of its own, without a session, so that a bridge can be added to the site
    file of a running daemon, and a site without one subscribes to nothing new."""

    def __init__(self, site_file: SiteFile, broker: Broker, is_auto: Callable[[], bool]) -> None:
        self._site_file, self._broker, self._is_auto = site_file, broker, is_auto
        self._topics = Topics(site_file.config.mqtt.prefix)
        self._link: Link | None = None
        self._heard: dict[str, tuple[BridgeStatus, float]] = {}
        """By topic, each with when it came."""
        self._expected_since: dict[str, float] = {}

    def listen(self) -> None:
        """Call it regularly, as the site file may change."""
        names, since = self._site_file.config.bridges, self._expected_since
        self._expected_since = {name: since.get(name, time.monotonic()) for name in names}
        if names and self._link is None:
            self._link = Link(self._broker, [self._topics.bridge("+")], self._hear).start()

    def close(self) -> None:
        if self._link:
            self._link.close()

    def _hear(self, message: Message) -> None:
        try:
            status = BridgeStatus.model_validate_json(message.payload)
        except ValueError:
            status = _UNREADABLE
        self._heard[message.topic] = status, time.monotonic()

    def _state(self, name: str, section: BridgeSection) -> BridgeState:
        topic, now = self._topics.bridge(name), time.monotonic()
        status, heard = self._heard.get(topic, (None, self._expected_since.get(name, now)))
        is_vital = section.kind == "bacnet" and section.has_writes and self._is_auto()
        if status is None and now - heard < _START_SECONDS:
            return BridgeState(name, section.kind, "waiting")
        if status is None or (status.online and now - heard > _SILENCE_SECONDS):
            problem = f"is silent on {topic}. Check cefctl bridge, and the broker's access list."
        elif not status.online:
            problem = " ".join(["is not running. Start cefctl bridge.", *status.problems])
        elif status.problems:
            problem = " ".join(["has trouble.", *status.problems])[:_LONGEST_MESSAGE]
            is_critical = is_vital and status.critical
            return BridgeState(name, section.kind, "troubled", status.doing, problem, is_critical)
        else:
            return BridgeState(name, section.kind, "working", status.doing)
        return BridgeState(name, section.kind, "down", "", problem[:_LONGEST_MESSAGE], is_vital)

    def states(self) -> list[BridgeState]:
        """Any thread may ask."""
        return [self._state(*named) for named in self._site_file.config.bridges.items()]

    def alarms(self) -> Iterator[Alarm]:
        for bridge in self.states():
            if bridge.problem:
                message = f'The bridge "{bridge.name}" {bridge.problem}'
                yield Alarm(f"bridge_{bridge.name}", message, bridge.critical)
