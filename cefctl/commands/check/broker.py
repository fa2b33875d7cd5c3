"""Listening to the broker as the daemon would, without publishing or keeping a session."""

import json
import time
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue

import numpy as np

from adapters.mqtt import Broker, Link, Message, Topics, broker_at
from adapters.mqtt.telemetry.machines import MACHINES, MachineSource, ReportReader
from adapters.mqtt.telemetry.payload import RefusedError, parse_json
from adapters.mqtt.telemetry.samples import Source, withdrawn_span
from adapters.mqtt.telemetry.sources import sources_by_topic, subscriptions
from adapters.mqtt.telemetry.validator import Validator
from adapters.site import SiteConfig
from cefctl.commands.check.finding import Finding, warning
from controller.calendar import HOUR
from controller.plant.holding import reach

_CONNECT_SECONDS = 15.0
_RETAINED_SECONDS = 0.5
_MAX_UNKNOWN_TOPICS = 10


class _Listener:
    def __init__(self, config: SiteConfig) -> None:
        site = config.site
        self._config, self._sources = config, sources_by_topic(config)
        self._validator = Validator(site, config.telemetry)
        self.topics = Topics(config.mqtt.prefix)
        others = ["grid", *site.plant.initial_levels, *site.plant.weather_points]
        self._expected = list(dict.fromkeys([*site.needed_points, *others]))
        self._reports = ReportReader(site)
        self.heard: dict[str, str] = {}
        self._problems: dict[str, str] = {}
        self._unknown_topics: set[str] = set()
        self._at_qos_0: set[str] = set()

    @property
    def expected(self) -> list[str]:
        """The points to wait for. With a `plant` meter, `electric` can be derived."""
        return [p for p in self._expected if p != "electric" or "plant" not in self.heard]

    def receive(self, message: Message) -> None:
        if message.topic in (*self._sources, self.topics.event, self.topics.machines):
            if message.receipt is None:
                self._at_qos_0.add(message.topic)
        elif len(self._unknown_topics) < _MAX_UNKNOWN_TOPICS:
            self._unknown_topics.add(message.topic)
        if message.topic == self.topics.machines and message.topic not in self._sources:
            self._receive_machines(message)
        for source in self._sources.get(message.topic, []):
            if source.is_forecast and source.point not in ("price", "carbon"):
                continue
            try:
                if shown := self._reading(source, message):
                    self.heard[source.point] = f"on {message.topic}: {shown}"
            except RefusedError as refusal:
                self._problems[source.point] = f"on {message.topic} cannot be used: {refusal}"

    def _receive_machines(self, message: Message) -> None:
        try:
            document = parse_json(message.payload, self._config.telemetry)
            found, refusals = self._reports.read(document)
        except RefusedError as refusal:
            found, refusals = {}, [refusal]
        if found:
            self.heard[MACHINES] = f"on {message.topic}"
        if refusals:
            self._problems[MACHINES] = f"on {message.topic} cannot be used: {refusals[0]}"

    def _reading(self, source: Source, message: Message) -> str | None:
        document = parse_json(message.payload, self._config.telemetry)
        if source.is_forecast and withdrawn_span(document):
            return None
        samples = source.read(document)
        if samples.refusals:
            raise samples.refusals[0]
        if samples.is_bare and message.retained:
            raise RefusedError("ageless", "it is a retained number without a time")
        if not samples.values:
            return None
        ahead = max(samples.times, default=time.time()) - time.time()
        if ahead < -max(3 * HOUR, 3 * source.form.period, reach(source.point, None)):
            raise RefusedError("stale", f"its newest reading is {-ahead / HOUR:,.0f} h old")
        if ahead > self._config.telemetry.future_tolerance and not source.is_forecast:
            raise RefusedError("future", f"it is {ahead / HOUR:,.1f} h ahead. Check its time zone")
        if isinstance(source, MachineSource):
            return f"{source.tag.machine}, {source.tag.signal}"
        if source.is_counter:
            return f"a count of {samples.values[-1]:,.0f} kWh"
        unit, newest = self._config.site.units.of(source.point), np.array(samples.values[-1:])
        shown = f"{unit.show(newest[0]):,.6g} {unit.label}"
        is_impossible = self._validator.impossible(source.point, newest).any()
        if is_impossible or self._validator.wild(source.point, newest, newest[:0]).any():
            raise RefusedError("impossible", f"{shown} is beyond this plant. Check its unit")
        return shown

    def findings(self, seconds: float) -> Iterator[Finding]:
        for point in dict.fromkeys([*self.expected, *self.heard, *self._problems]):
            if point in self.heard:
                yield Finding("ok", "point", f"{point} arrives {self.heard[point]}.")
            if point in self._problems:
                yield warning("bad_reading", f"A {point} message {self._problems[point]}.")
            elif point not in self.heard:
                topic = self._config.telemetry.of(point).topic or self.topics.telemetry(point)
                yield warning(
                    "point_never_arrives",
                    f"{point} never arrived on {topic} in {seconds:g} s. Check what the historian "
                    "publishes, or give a longer --listen if it publishes seldom.",
                )
        for topic in sorted(self._unknown_topics):
            yield warning("unknown_topic", f"Messages on {topic!r} match no point. Is it misspelt?")
        if self._at_qos_0:
            yield warning(
                "qos_0",
                f"Messages on {', '.join(sorted(self._at_qos_0))} come at QoS 0, so the broker may "
                "drop them while the daemon is down. Send them at QoS 1, or set "
                "upgrade_outgoing_qos in Mosquitto.",
            )


def _inbox(queue: SimpleQueue[Message | None], seconds: float) -> Iterator[Message | None]:
    deadline = time.monotonic() + seconds
    while (left := deadline - time.monotonic()) > 0:
        try:
            yield queue.get(timeout=left)
        except Empty:
            return


def _write_access(broker: Broker, topics: Topics) -> Finding:
    """Only publishing would prove write access, so this relies on the daemon's last alarms."""
    queue: SimpleQueue[Message | None] = SimpleQueue()
    with Link(broker, [topics.alarms], queue.put) as link:
        link.wait_ready(_CONNECT_SECONDS)
        message = next(_inbox(queue, _RETAINED_SECONDS), None)
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        for alarm in json.loads(message.payload)["alarms"] if message else ():
            if alarm["name"] == "publish_denied":
                text = f"The daemon last reported: {alarm['message']}"
                return Finding("error" if alarm["critical"] else "warning", "publish_denied", text)
    return Finding(
        "ok",
        "publish_untested",
        f"Whether the broker lets us write {topics.setpoints} is not known, as this check "
        "publishes nothing. If it does not, the daemon raises publish_denied and fails /healthz, "
        "provided that the broker speaks MQTT 5.",
    )


def check_broker(config: SiteConfig, url: str, seconds: float) -> list[Finding]:
    """Listens for up to `seconds`, and stops as soon as every point has been heard."""
    broker, listener = broker_at(url, config.mqtt), _Listener(config)
    queue: SimpleQueue[Message | None] = SimpleQueue()
    with Link(broker, subscriptions(config), queue.put, on_change=lambda: queue.put(None)) as link:
        for message in _inbox(queue, _CONNECT_SECONDS):
            if message is None:
                break
            listener.receive(message)
        if link.problem or not link.is_ready:
            problem = link.problem or f"it did not answer in {_CONNECT_SECONDS:g} s"
            text = f"Cannot use the broker at {broker.url}: {problem}."
            return [Finding("error", "broker", text)]
        for message in _inbox(queue, seconds):
            if message:
                listener.receive(message)
            if listener.heard.keys() >= set(listener.expected):
                break
    connected = Finding("ok", "broker", f"Connected to {broker.url}.")
    return [connected, *listener.findings(seconds), _write_access(broker, listener.topics)]
