"""Monitors the site's bridges through their MQTT status topics."""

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
_MAX_MESSAGE_LENGTH = 2000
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
    """Uses its own MQTT connection with no persistent session. A bridge can therefore be added
    while the daemon runs, and a site without bridges needs no extra subscription."""

    def __init__(self, site_file: SiteFile, broker: Broker, is_auto: Callable[[], bool]) -> None:
        self._site_file, self._broker, self._is_auto = site_file, broker, is_auto
        self._topics = Topics(site_file.config.mqtt.prefix)
        self._link: Link | None = None
        self._received: dict[str, tuple[BridgeStatus, float]] = {}
        """The last status on each topic, with the time it arrived."""
        self._expected_since: dict[str, float] = {}

    def listen(self) -> None:
        """Call it regularly, as the site file may change."""
        names, since = self._site_file.config.bridges, self._expected_since
        self._expected_since = {name: since.get(name, time.monotonic()) for name in names}
        if names and self._link is None:
            self._link = Link(self._broker, [self._topics.bridge("+")], self._on_status).start()

    def close(self) -> None:
        if self._link:
            self._link.close()

    def _on_status(self, message: Message) -> None:
        try:
            status = BridgeStatus.model_validate_json(message.payload)
        except ValueError:
            status = _UNREADABLE
        self._received[message.topic] = status, time.monotonic()

    def _state(self, name: str, section: BridgeSection) -> BridgeState:
        topic, now = self._topics.bridge(name), time.monotonic()
        status, received_at = self._received.get(topic, (None, self._expected_since.get(name, now)))
        is_vital = section.kind == "bacnet" and section.has_writes and self._is_auto()
        if status is None and now - received_at < _START_SECONDS:
            return BridgeState(name, section.kind, "waiting")
        if status is None or (status.online and now - received_at > _SILENCE_SECONDS):
            problem = f"is silent on {topic}. Check cefctl bridge, and the broker's access list."
        elif not status.online:
            problem = " ".join(["is not running. Start cefctl bridge.", *status.problems])
        elif status.problems:
            problem = " ".join(["has trouble.", *status.problems])[:_MAX_MESSAGE_LENGTH]
            is_critical = is_vital and status.critical
            return BridgeState(name, section.kind, "troubled", status.doing, problem, is_critical)
        else:
            return BridgeState(name, section.kind, "working", status.doing)
        return BridgeState(name, section.kind, "down", "", problem[:_MAX_MESSAGE_LENGTH], is_vital)

    def states(self) -> list[BridgeState]:
        """Each bridge's state. This is safe to call from any thread."""
        return [self._state(*named) for named in self._site_file.config.bridges.items()]

    def alarms(self) -> Iterator[Alarm]:
        for bridge in self.states():
            if bridge.problem:
                message = f'The bridge "{bridge.name}" {bridge.problem}'
                yield Alarm(f"bridge_{bridge.name}", message, bridge.critical)
