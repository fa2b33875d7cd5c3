"""A broker inside this process, on loopback, for the demo. Production uses Mosquitto."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from amqtt.broker import Broker as Server

from adapters.mqtt.broker import Broker

_LOOPBACK = "127.0.0.1"


async def _serve(started: Future[int], stopping: threading.Event) -> None:
    try:
        with socket.create_server((_LOOPBACK, 0)) as probe:  # finds a free port
            port = probe.getsockname()[1]
        listeners = {"default": {"type": "tcp", "bind": f"{_LOOPBACK}:{port}"}}
        plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        server = Server({"listeners": listeners, "plugins": plugins})
        await server.start()
    except Exception as error:
        started.set_exception(error)
        return
    started.set_result(port)
    while not stopping.is_set():
        await asyncio.sleep(0.05)
    await server.shutdown()


@contextmanager
def embedded_broker() -> Iterator[Broker]:
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    started: Future[int] = Future()
    stopping = threading.Event()
    thread = threading.Thread(target=lambda: asyncio.run(_serve(started, stopping)), daemon=True)
    thread.start()
    try:
        yield Broker(_LOOPBACK, started.result(), may_speak_mqtt_5=False)
    finally:
        stopping.set()
        thread.join(5)
