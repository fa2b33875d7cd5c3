"""Reading and writing one device's properties, with requests that even a small one can answer."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Any

from bacpypes3.apdu import AbortPDU, AbortReason, ErrorRejectAbortNack, RejectPDU, WhoIsRequest
from bacpypes3.basetypes import ErrorType
from bacpypes3.pdu import IPv4Address, RemoteStation
from bacpypes3.primitivedata import Null

from adapters.bridges.bacnet.network import Client
from adapters.bridges.outcomes import BridgeError
from adapters.site.bridges.bacnet import DeviceSection

VALUE, FLAGS, UNITS, PRIORITIES = "present-value", "status-flags", "units", "priority-array"

Properties = dict[str, Any]
Wanted = Sequence[tuple[str, Sequence[str]]]
"""Objects, each with the properties to read."""

# The answer to this many fits the 480 bytes of an MS/TP frame.
_BATCH_SIZE = 12
_ANNOUNCEMENT_TENTHS = 30


@dataclass(frozen=True)
class Refusal:
    """Takes the place of a property value that the device refused to return."""

    reason: str
    is_request_unsupported: bool = False
    """The device cannot handle such a request, whatever objects it names."""


class RefusedWriteError(BridgeError):
    """The device answered, but rejected the write."""


class Device:
    """A device that does not answer raises `BridgeError`."""

    def __init__(self, client: Client, section: DeviceSection) -> None:
        self.section, self._client = section, client
        self._address = self._router = IPv4Address(section.address)
        if section.network:
            self._address = RemoteStation(section.network, section.mac)
        self._batch_size = _BATCH_SIZE
        self._lock = asyncio.Lock()

    def name_of(self, name: str) -> str:
        return f"{name} of {self.section.label}"

    async def _send(self, request: Callable[..., Awaitable[Any]], *arguments: Any) -> Any:
        async with self._lock:
            if network := self.section.network:  # else the library would broadcast for a router
                await self._client.nsap.update_router_references(None, self._router, [network])
            try:
                return await request(self._address, *arguments)
            except ErrorRejectAbortNack as error:  # which is not an Exception
                if isinstance(error, AbortPDU) and error.reason == AbortReason.noResponse:
                    raise BridgeError(
                        f"The device {self.section.label} does not answer. "
                        "Check its address, its power and the network."
                    ) from None
                reason = str(error).rpartition(": ")[2]  # without the error class
                return Refusal(reason, isinstance(error, AbortPDU | RejectPDU))
            except Exception as error:  # a value of a type that the standard does not allow there
                return Refusal(f"{type(error).__name__} in the library")

    async def read_one(self, name: str, key: str, index: int | None = None) -> Any:
        return await self._send(self._client.read_property, name, key, index)

    async def ask_instance(self) -> int | None:
        """Many devices answer Who-Is only by broadcast, which may not reach us."""
        await self._send(lambda address: self._client.request(WhoIsRequest(destination=address)))
        for _ in range(_ANNOUNCEMENT_TENTHS):
            if self._address in self._client.instances:
                break
            await asyncio.sleep(0.1)
        return self._client.instances.get(self._address)

    async def confirm_identity(self) -> None:
        if (instance := self.section.instance) is None:
            return
        if isinstance(await self.read_one(f"device,{instance}", "object-identifier"), Refusal):
            raise BridgeError(
                f"The device at {self.section.label} is not number {instance}, so it is left "
                "alone. Check its address."
            )

    async def read(self, wanted: Wanted) -> dict[str, Properties]:
        found: dict[str, Properties] = {name: {} for name, _ in wanted}
        while wanted:
            count = max(self._batch_size, 1)
            if await self._read_some(wanted[:count], found):
                wanted = wanted[count:]
        return found

    async def _read_some(self, wanted: Wanted, found: dict[str, Properties]) -> bool:
        """Returns False if the request must be repeated with fewer objects."""
        if self._batch_size:
            flat = [part for name, keys in wanted for part in (name, list(keys))]
            answer = await self._send(self._client.read_property_multiple, flat)
            if isinstance(answer, Refusal) and answer.is_request_unsupported:
                self._batch_size //= 2
                return False
            if isinstance(answer, list):
                given = {(str(name), str(key)): value for name, key, _, value in answer}
                for name, keys in wanted:
                    found[name] |= {key: _plain(given.get((name, key))) for key in keys}
                return True
        # One bad object can fail a whole request, and old devices only support single reads.
        for name, keys in wanted:
            found[name] |= {key: _plain(await self.read_one(name, key)) for key in keys}
        return True

    async def write(self, name: str, value: float | None, priority: int) -> None:
        """A value of None relinquishes the priority."""
        written = Null(()) if value is None else value
        answer = await self._send(self._client.write_property, name, VALUE, written, None, priority)
        if isinstance(answer, Refusal):
            raise RefusedWriteError(f"{self.name_of(name)} refuses a write ({answer.reason}).")


def _plain(value: Any) -> Any:
    if isinstance(value, ErrorType):
        return Refusal(str(value.errorCode))
    return Refusal("no value") if value is None or isinstance(value, Null) else value
