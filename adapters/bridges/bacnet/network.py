"""A BACnet/IP client that answers no requests and cannot broadcast."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from bacpypes3.apdu import IAmRequest
from bacpypes3.app import Application
from bacpypes3.appservice import ApplicationServiceAccessPoint
from bacpypes3.comm import bind
from bacpypes3.ipv4.link import NormalLinkLayer
from bacpypes3.netservice import NetworkServiceAccessPoint, NetworkServiceElement
from bacpypes3.pdu import IPv4Address

from adapters.bridges.outcomes import BridgeError
from adapters.site.bridges.addresses import bacnet_address

_RETRIES = 2


class Client(Application):  # type: ignore[misc]
    """It has no device object, so it takes up no device number on the plant's network."""

    def __init__(self, channel: socket.socket, timeout: float) -> None:
        super().__init__()
        self.instances: dict[Any, int] = {}
        """The number of each device that has announced itself, by address."""
        self.asap = ApplicationServiceAccessPoint(None, self.device_info_cache)
        self.asap.apduTimeout, self.asap.numberOfApduRetries = round(1000 * timeout), _RETRIES
        self.nsap, self.nse = NetworkServiceAccessPoint(), NetworkServiceElement()
        bind(self.nse, self.nsap)
        bind(self, self.asap, self.nsap)
        host, port = channel.getsockname()
        address = IPv4Address(f"{host}/32:{port}")
        self.link = NormalLinkLayer(address, bind_socket=channel)
        self.nsap.bind(self.link, address=address)

    async def confirmation(self, apdu: Any) -> None:
        """The library fails on a reply that arrives just as its request is given up."""
        with suppress(asyncio.InvalidStateError):
            await super().confirmation(apdu)

    async def indication(self, apdu: Any) -> None:
        """Records I-Am announcements, and ignores every other incoming request."""
        if isinstance(apdu, IAmRequest):
            self.instances[apdu.pduSource] = apdu.iAmDeviceIdentifier[1]


@asynccontextmanager
async def client_at(listen: str, timeout: float) -> AsyncIterator[Client]:
    """We open the socket ourselves, because the library's would be allowed to broadcast, would
    share its port with another program, and would retry a failed bind for ever."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as channel:
        try:
            channel.bind(tuple(bacnet_address(listen)))
        except OSError as error:
            raise BridgeError(
                f"Cannot listen on {listen} ({error.strerror}). Stop whatever uses that port, or "
                "listen on another address of this machine."
            ) from None
        client = Client(channel, timeout)
        try:
            await client.link.server._local_transport_ready.wait()
            yield client
        finally:
            client.link.close()
            await asyncio.sleep(0)
