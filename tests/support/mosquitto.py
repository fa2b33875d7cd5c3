"""A real Mosquitto, and a client that is not the product's."""

import getpass
import json
import os
import shutil
import signal
import socket
import ssl
import subprocess
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.processes import PATIENCE, Process, free_port, wait_for

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")


def write_passwords(path: Path, logins: Iterable[tuple[str, str]]) -> None:
    path.write_text("".join(f"{user}:{password}\n" for user, password in logins))
    path.chmod(0o600)
    subprocess.run(["mosquitto_passwd", "-U", path], check=True)


class Mosquitto(Process):
    """`settings` are lines of mosquitto.conf. Sessions outlast `stop`, if `persistent`."""

    def __init__(
        self,
        folder: Path,
        settings: Sequence[str] = ("allow_anonymous true",),
        persistent: bool = True,
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        lines = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}", *settings]
        lines += ["set_tcp_nodelay true"]
        if persistent:
            lines += ["persistence true", f"persistence_location {folder}/"]
        (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        super().__init__([MOSQUITTO, "-c", folder / "mosquitto.conf"], folder / "mosquitto.log")

    def start(self) -> Self:
        super().start()
        self.wait_listening(self.port)
        return self

    def reload(self) -> None:
        """Reads its access list again."""
        self.popen.send_signal(signal.SIGHUP)

    def restart(self) -> None:
        self.stop()
        self.start()


class Peer:
    """Publishes, and keeps what it hears in `heard`, by topic."""

    def __init__(
        self,
        port: int,
        topics: Sequence[str] = ("#",),
        login: tuple[str, str] | None = None,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        self.heard: dict[str, list[bytes]] = defaultdict(list)
        self.subscribed = threading.Event()
        self._port, self._topics = port, topics
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        client.reconnect_delay_set(1, 1)
        if login:
            client.username_pw_set(*login)
        if tls:
            client.tls_set_context(tls)
        client.on_connect = self._connected
        client.on_subscribe = lambda *_: self.subscribed.set()
        client.on_disconnect = lambda *_: self.subscribed.clear()
        client.on_message = lambda _, __, message: self.heard[message.topic].append(message.payload)

    def _connected(self, client: Any, *_: object) -> None:
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe([(topic, 1) for topic in self._topics])

    def __enter__(self) -> Self:
        self.client.connect("127.0.0.1", self._port)
        self.client.loop_start()
        assert self.subscribed.wait(PATIENCE)
        return self

    def __exit__(self, *_: object) -> None:
        self.client.disconnect()
        self.client.loop_stop()
        self.client._reset_sockets()

    def send(self, topic: str, payload: object, retain: bool = False) -> None:
        """Returns once the broker has it. Bytes go as they are, anything else as JSON."""
        text = payload if isinstance(payload, bytes) else json.dumps(payload)
        while True:
            assert self.subscribed.wait(PATIENCE)
            sent = self.client.publish(topic, text, qos=1, retain=retain)
            if not sent.rc:
                break
        sent.wait_for_publish(PATIENCE)

    def latest(self, topic: str) -> Any:
        return json.loads(self.heard[topic][-1]) if self.heard[topic] else None

    def expect(self, topic: str, accept: Callable[[Any], object] = lambda payload: True) -> Any:
        """The topic's latest payload, once it is acceptable."""

        def found() -> object:
            payload = self.latest(topic)
            return payload is not None and accept(payload) and [payload]

        try:
            return wait_for(found, topic)[0]
        except AssertionError as error:
            raise AssertionError(f"{error}; the latest is {self.latest(topic)}") from None

    def setpoints_for(self, time: str) -> Any:
        wanted = datetime.fromisoformat(time)
        return self.expect("cef/setpoints", lambda s: datetime.fromisoformat(s["time"]) == wanted)
