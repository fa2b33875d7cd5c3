"""A connection to the broker that keeps reconnecting and subscribing again."""

import logging
import socket
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.matcher import MQTTMatcher
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from adapters.mqtt.broker import Broker
from adapters.mqtt.denials import Denials

log = logging.getLogger("cefctl.mqtt")

_KEEPALIVE_SECONDS = 30
_LONGEST_RETRY_SECONDS = 4
# MQTT does not mark queued messages. They arrive in one burst, so a pause marks their end.
_BACKLOG_PAUSE_SECONDS = 0.5
_LONGEST_BACKLOG_SECONDS = 10.0
_NEVER_EXPIRES = 0xFFFFFFFF
_MOST_UNACKNOWLEDGED = 20
# An old broker may silently hang up on MQTT 5, but so may a broker that is restarting.
_HANG_UPS_TO_FALL_BACK = 2
_CONNACK_SECONDS = 3.0


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    retained: bool = False
    queued: bool = False
    """The broker may have held it while we were away, so its age is unknown."""
    receipt: tuple[int, int] | None = None
    """The connection and packet to acknowledge."""
    received: float | None = None
    """The receiver may record the time of arrival here, by its own clock."""


def _persistent_session() -> Properties:
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.SessionExpiryInterval = _NEVER_EXPIRES
    properties.ReceiveMaximum = _MOST_UNACKNOWLEDGED
    return properties


class _Client(Client):
    _answer_due = 0.0

    def set_protocol(self, *, mqtt_5: bool) -> None:
        """Applies from the next connection. paho allows this only in its constructor."""
        self._protocol = MQTTProtocolVersion.MQTTv5 if mqtt_5 else MQTTProtocolVersion.MQTTv311
        self._clean_start = self._clean_session
        self._connect_properties = None if self._clean_session else _persistent_session()

    def reconnect(self) -> MQTTErrorCode:
        outcome = super().reconnect()
        self._answer_due = time.monotonic() + _CONNACK_SECONDS
        return outcome

    def loop_misc(self) -> MQTTErrorCode:
        """amqtt never answers MQTT 5, and paho would wait for a whole keepalive."""
        is_waiting = self.protocol == MQTTProtocolVersion.MQTTv5 and not self.is_connected()
        is_overdue = is_waiting and time.monotonic() > self._answer_due
        if is_overdue and isinstance(connection := self.socket(), socket.socket):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        return super().loop_misc()

    def loop_forever(self, *arguments: Any, **options: Any) -> MQTTErrorCode:
        """An exception would otherwise end paho's thread while it still reports a connection."""
        while True:
            try:
                return super().loop_forever(*arguments, **options)
            except Exception:
                log.exception("The MQTT connection failed. Connecting again.")
                time.sleep(1)
                with suppress(OSError):
                    self.reconnect()


class Link:
    """Callbacks run on the network thread. `on_change` follows every change of `is_ready` or
    `problem`. With a `session` id, the broker keeps each message until it is acknowledged. With a
    session or `detect_denials`, MQTT 5 is tried first, since only it reports denied messages."""

    def __init__(
        self,
        broker: Broker,
        subscriptions: Sequence[str],
        on_message: Callable[[Message], None],
        *,
        on_change: Callable[[], None] = lambda: None,
        session: str = "",
        will: tuple[str, str] | None = None,
        detect_denials: bool = False,
    ) -> None:
        self.broker = broker
        self.problem = ""
        """Why the last attempt failed, in words for an operator."""
        self.subscriptions, self._deliver, self._on_change = subscriptions, on_message, on_change
        self.denials = Denials()
        self._wanted = MQTTMatcher()  # type: ignore[no-untyped-call]
        for topic in subscriptions:
            self._wanted[topic] = True
        self._has_session = bool(session)
        self._tries_mqtt_5 = (self._has_session or detect_denials) and broker.may_speak_mqtt_5
        self._is_answered, self._hang_ups = False, 0
        self._ready = threading.Event()
        self._is_closing = False
        self._connection = 0
        self._backlog_ends = self._last_heard = 0.0
        self._client = client = _Client(
            CallbackAPIVersion.VERSION2,
            client_id=session,
            clean_session=not session,
            manual_ack=bool(session),
        )
        client.reconnect_delay_set(1, _LONGEST_RETRY_SECONDS)
        if broker.tls:
            client.tls_set_context(broker.tls)
        if broker.username:
            client.username_pw_set(broker.username, broker.password)
        if will:
            client.will_set(*will, qos=1, retain=True)
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_connect_fail, client.on_disconnect = self._unreachable, self._disconnected
        client.on_message, client.on_publish = self._received, self._published

    def start(self) -> Self:
        self._client.connect_async(self.broker.host, self.broker.port, _KEEPALIVE_SECONDS)
        if self._tries_mqtt_5:
            self._client.set_protocol(mqtt_5=True)
        self._client.loop_start()
        return self

    def close(self, *_: object) -> None:
        self._is_closing = True
        self._client.disconnect()
        self._client.loop_stop()
        self._ready.clear()
        # paho closes its wake-up sockets only when collected, which a reference cycle delays.
        self._client._reset_sockets()

    __enter__, __exit__ = start, close

    @property
    def is_ready(self) -> bool:
        """Whether the link is connected and subscribed."""
        return self._ready.is_set()

    @property
    def uses_mqtt_5(self) -> bool:
        return self._client.protocol == MQTTProtocolVersion.MQTTv5

    def wait_ready(self, seconds: float) -> bool:
        return self._ready.wait(seconds)

    def publish(self, topic: str, payload: str, *, retain: bool = False, wait: float = 0.0) -> bool:
        """Returns True if the broker accepted the message within `wait` seconds. While offline, the
        message is dropped, because paho would send it late."""
        if self.is_ready:
            sent = self._client.publish(topic, payload, qos=1, retain=retain)
            self.denials.sent(sent.mid, topic)
            if wait:
                with suppress(RuntimeError, ValueError):
                    sent.wait_for_publish(wait)
                    return sent.is_published() and topic not in self.denials.reasons
        return False

    def acknowledge(self, message: Message) -> None:
        """A packet number from an earlier connection may now mean another message."""
        if message.receipt and message.receipt[0] == self._connection:
            self._client.ack(message.receipt[1], 1)

    def expect_backlog(self) -> None:
        self._last_heard = time.monotonic()
        self._backlog_ends = self._last_heard + _LONGEST_BACKLOG_SECONDS

    def _connected(
        self, client: Client, _: Any, flags: ConnectFlags, reason: ReasonCode, __: Any
    ) -> None:
        if self.uses_mqtt_5 and reason == "Unsupported protocol version":
            self._hang_ups = _HANG_UPS_TO_FALL_BACK
            return
        self._is_answered = True
        if reason.is_failure:
            self._fail(f"it refused us ({reason}). Check the user and the password")
            return
        if self._tries_mqtt_5 and not self.uses_mqtt_5:
            log.warning("The broker does not speak MQTT 5, so denied messages would go unnoticed.")
        self._connection += 1
        self.problem = ""
        if isinstance(connection := client.socket(), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if flags.session_present:
            self.expect_backlog()
        if self.subscriptions:
            client.subscribe([(topic, 1) for topic in self.subscriptions])
        else:
            self._subscribed(client, None, 0, [], None)

    def _subscribed(self, _: Client, __: Any, ___: int, codes: list[ReasonCode], ____: Any) -> None:
        answers = zip(self.subscriptions, codes, strict=False)
        if refused := [topic for topic, code in answers if code.is_failure]:
            self.problem = f"it will not let us read {', '.join(refused)}. Check its access list"
        self._ready.set()
        self._on_change()

    def _unreachable(self, *_: Any) -> None:
        self._fail(f"it cannot be reached ({sys.exception() or 'no answer'})")

    def _disconnected(self, *_: Any) -> None:
        if self._is_closing:
            return
        if self._tries_mqtt_5:
            was_ignored = self.uses_mqtt_5 and not self._is_answered
            self._hang_ups = self._hang_ups + 1 if was_ignored else 0
            self._client.set_protocol(mqtt_5=self._hang_ups < _HANG_UPS_TO_FALL_BACK)
        self._is_answered = False
        self._fail(self.problem or "it closed the connection")

    def _published(self, _: Client, __: Any, packet: int, reason: ReasonCode, ___: Any) -> None:
        self.denials.answered(packet, str(reason) if reason.is_failure else "")

    def _fail(self, problem: str) -> None:
        self._ready.clear()
        self.problem = problem
        self._on_change()

    def _received(self, _: Client, __: Any, message: MQTTMessage) -> None:
        now = time.monotonic()
        if now - self._last_heard > _BACKLOG_PAUSE_SECONDS:
            self._backlog_ends = 0.0
        self._last_heard = now
        receipt = (self._connection, message.mid) if message.qos else None
        queued = now < self._backlog_ends
        found = Message(message.topic, bytes(message.payload), message.retain, queued, receipt)
        if self._has_session and not any(self._wanted.iter_match(found.topic)):  # type: ignore[no-untyped-call]
            self._end_old_subscription(found)
        else:
            self._deliver(found)

    def _end_old_subscription(self, message: Message) -> None:
        """A session keeps the subscriptions of earlier runs, and MQTT cannot list them. So this
        ends every subscription that could have matched the message."""
        levels = message.topic.split("/")
        stems = ("/".join(levels[:count]) for count in range(1, len(levels) + 1))
        self._client.unsubscribe([message.topic, *(f"{stem}/#" for stem in stems)])
        self.acknowledge(message)
