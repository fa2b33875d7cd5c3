"""The simulated plant's MQTT client, which sends telemetry and receives setpoints."""

import json
import secrets
import threading
import time
from collections.abc import Callable
from typing import Any

from adapters.mqtt import Broker, Link, Message, Topics
from adapters.mqtt.telemetry.payload import instant
from cefctl.commands.plant.historian import Historian, Outgoing
from controller.errors import InputError

Payload = dict[str, Any]

_WARN_AFTER_SECONDS = 5.0
_BROKER_SECONDS = 15.0
_SEARCH_SECONDS, _REMINDER_SECONDS = 1.0, 10.0


class Exchange:
    def __init__(
        self, broker: Broker, topics: Topics, timeout: float, warn: Callable[[str], None]
    ) -> None:
        self._topics, self._timeout, self._warn = topics, timeout, warn
        self._changed = threading.Condition()
        self._setpoints: dict[float, Payload] = {}
        self._is_online = self._has_answered = False
        self._connections = 0
        """Counts each time the broker or controller connects, as it may have missed messages."""
        self._events_sent: set[Outgoing] = set()
        self._reported_at = 0
        self.link = Link(
            broker, [topics.setpoints, topics.status], self._receive, on_change=self._on_link_change
        )

    def _on_link_change(self) -> None:
        with self._changed:
            self._is_online = False
            self._connections += self.link.is_ready
            self._changed.notify_all()

    def _receive(self, message: Message) -> None:
        try:
            payload = dict(json.loads(message.payload))
            is_status = message.topic == self._topics.status
            at = 0.0 if is_status else instant(payload.get("time"), "time")
        except (ValueError, TypeError, RecursionError):
            return
        with self._changed:
            if is_status:
                was_online, self._is_online = self._is_online, payload.get("online") is True
                self._connections += self._is_online and not was_online
            elif message.topic == self._topics.setpoints and (
                self._has_answered or not message.retained  # otherwise it is from an earlier run
            ):
                self._setpoints[at] = payload
            self._changed.notify_all()

    def require_broker(self) -> None:
        if not self.link.wait_ready(min(self._timeout, _BROKER_SECONDS)):
            raise InputError(f"The plant cannot start: {self._no_answer_reason()}")

    def report(self, historian: Historian, *, again: bool = False) -> None:
        """Publish telemetry, forecasts and any events that are new or may have been missed."""
        if again or self._reported_at != self._connections:
            self._events_sent, self._reported_at = set(), self._connections
        events = [event for event in historian.events() if event not in self._events_sent]
        self._events_sent.update(events)
        for topic, payload in (*historian.telemetry(), *historian.forecasts(), *events):
            self.link.publish(topic, payload)

    def report_if_missed(self, historian: Historian) -> None:
        if self._reported_at != self._connections:
            self.report(historian)

    def take_setpoints(self, at: int) -> Payload | None:
        """Remove and return the latest setpoints for the step that starts at `at`, if any."""
        with self._changed:
            found = self._setpoints.get(at)
            self._setpoints = {time: sent for time, sent in self._setpoints.items() if time > at}
            return found

    def ask(self, historian: Historian) -> Payload:
        """Publish reports and ticks until the setpoints arrive. A controller that connects midway
        may have missed part of the report, so it gets a new tick and its old answer is ignored."""
        now, began, connections = historian.plant.now, time.monotonic(), -1
        step = historian.plant.step_start
        next_call, tick_id, has_warned = began, "", False
        while (waited := time.monotonic() - began) < self._timeout:
            if connections != self._connections or time.monotonic() >= next_call:
                again = bool(tick_id)
                if connections != self._connections:
                    connections, tick_id = self._connections, secrets.token_hex(6)
                self.report(historian, again=again)
                tick = {"time": historian.time(now), "id": tick_id}
                self.link.publish(self._topics.clock, json.dumps(tick))
                is_there = self._is_online or self._has_answered
                next_call = time.monotonic() + (_REMINDER_SECONDS if is_there else _SEARCH_SECONDS)
            with self._changed:
                if step not in self._setpoints and connections == self._connections:
                    self._changed.wait(0.2)
                answer = self.take_setpoints(step)
                if answer and answer.get("tick", tick_id) == tick_id:
                    self._has_answered = True
                    return answer
            if waited > _WARN_AFTER_SECONDS and not has_warned and not self._is_online:
                has_warned = True
                self._warn(f"Waiting: {self._no_answer_reason()}")
        raise InputError(
            f"Gave up after {self._timeout:g} s without setpoints for {historian.time(now)}: "
            f"{self._no_answer_reason()}"
        )

    def _no_answer_reason(self) -> str:
        url = self.link.broker.url
        if not self.link.is_ready:
            problem = self.link.problem or "it does not answer"
            return f"there is no connection to the broker {url}: {problem}. Check --mqtt."
        return (
            f"no controller answers on {self._topics.setpoints} at {url}. Start `cefctl run` "
            "with the same --mqtt and site file, and with the same --clock (mqtt, by default)."
        )
