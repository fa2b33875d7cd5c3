"""A BACnet/IP device on loopback, and the generated campus's plant behind one."""

import socket
from typing import Any, Self

from bacpypes3.apdu import AbortPDU, RejectPDU, WritePropertyRequest
from bacpypes3.app import Application
from bacpypes3.appservice import ApplicationServiceAccessPoint
from bacpypes3.comm import bind
from bacpypes3.errors import PropertyError
from bacpypes3.ipv4.link import NormalLinkLayer
from bacpypes3.local import analog, binary, multistate
from bacpypes3.local.device import DeviceObject
from bacpypes3.netservice import NetworkServiceAccessPoint, NetworkServiceElement
from bacpypes3.pdu import IPv4Address, LocalStation
from bacpypes3.primitivedata import ObjectIdentifier
from bacpypes3.vlan import Network, Node

from tests.support.loops import LoopThread

_CLASSES = {
    "analog-input": analog.AnalogInputObject,
    "analog-output": analog.AnalogOutputObject,
    "analog-value": analog.AnalogValueObject,
    "binary-input": binary.BinaryInputObject,
    "binary-output": binary.BinaryOutputObject,
    "multi-state-input": multistate.MultiStateInputObject,
    "multi-state-output": multistate.MultiStateOutputObject,
}


class _Server(Application):  # type: ignore[misc]
    device: "BacnetDevice"

    async def indication(self, apdu: Any) -> None:
        device = self.device
        if device.is_lost:
            return
        count = len(getattr(apdu, "listOfReadAccessSpecs", ()))
        if count <= device.most_objects:
            await super().indication(apdu)
        elif device.most_objects:
            await self.response(AbortPDU(True, reason="bufferOverflow", context=apdu))
        else:
            await self.response(RejectPDU(reason="unrecognizedService", context=apdu))

    async def do_WritePropertyRequest(self, apdu: WritePropertyRequest) -> None:  # noqa: N802
        name = str(apdu.objectIdentifier)
        self.device.writes.append(name)
        if name in self.device.protected:
            raise PropertyError("writeAccessDenied")
        await super().do_WritePropertyRequest(apdu)


def _network_layer() -> Any:
    access = NetworkServiceAccessPoint()
    element = NetworkServiceElement()
    element._startup_disabled = True
    bind(element, access)
    return access


class BacnetDevice:
    """With a `station`, it is on network 7 behind a router. Its socket cannot broadcast."""

    def __init__(self, instance: int = 1001, station: int | None = None) -> None:
        self._instance, self._station = instance, station
        self.is_lost = False
        self.most_objects = 1000
        """In one request. With 0 it knows only ReadProperty."""
        self.protected: set[str] = set()
        self.writes: list[str] = []

    def __enter__(self) -> Self:
        self._thread = LoopThread()
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self._thread.call(self._start)
        return self

    def _start(self) -> None:
        self._server = server = _Server()
        itself = DeviceObject(objectIdentifier=("device", self._instance), objectName="Plant")
        server.device, server.nsap = self, _network_layer()
        server.asap = ApplicationServiceAccessPoint(itself, server.device_info_cache)
        bind(server, server.asap, server.nsap)
        server.add_object(itself)
        address = IPv4Address(self.address)
        self._link = NormalLinkLayer(address, bind_socket=self._socket)
        if self._station is None:
            server.nsap.bind(self._link, address=address)
            return
        trunk, router = Network(broadcast_address=LocalStation(255)), _network_layer()
        router.bind(self._link, net=1, address=address)
        router.bind(Node(LocalStation(0), trunk), net=7, address=LocalStation(0))
        own = LocalStation(self._station)
        server.nsap.bind(Node(own, trunk), net=7, address=own)

    def __exit__(self, *_: object) -> None:
        self._thread.call(self._link.close)
        self._thread.close()
        self._socket.close()

    def add(self, name: str, value: float, units: str | None = None, **more: Any) -> None:
        more |= {"objectIdentifier": name, "objectName": name.upper(), "presentValue": value}
        more |= {"units": units} if units else {}
        kind = _CLASSES[name.partition(",")[0]]
        self._thread.call(lambda: self._server.add_object(kind(**more)))

    def _object(self, name: str) -> Any:
        return self._server.get_object_id(ObjectIdentifier(name))

    def set(self, name: str, value: Any, key: str = "presentValue") -> None:
        self._thread.call(lambda: setattr(self._object(name), key, value))

    def value(self, name: str) -> float:
        return float(self._thread.call(lambda: self._object(name).presentValue))

    def held(self, priority: int = 12) -> dict[str, float]:
        """The commands at this priority, by object."""

        def look() -> dict[str, float]:
            outputs = (o for o in self._server.iter_objects() if "output" in str(o.objectType))
            slots = {str(o.objectIdentifier): o.priorityArray[priority - 1] for o in outputs}
            return {
                name: float(getattr(s, s._choice)) for name, s in slots.items() if s.null is None
            }

        return dict(self._thread.call(look))


MACHINES = ("chiller 1", "chiller 2", "chiller 3", "hrc 1", "hrc 2", "boiler 1", "boiler 2")
POINTS = {
    "cooling": ("analog-input,1", 5000, "tons-refrigeration"),
    "heating": ("analog-input,2", 20_000, "kilo-btus-per-hour"),
    "electric": ("analog-input,3", 12, "megawatts"),
    "grid": ("analog-input,4", 15_000, "kilowatts"),
    "cold_tank": ("analog-input,5", 50, "percent"),
    "hot_tank": ("analog-input,6", 120, "mega-btus"),
}
SETPOINTS = {
    "chiller": ("analog-output,1", "6000 ton", "tons-refrigeration"),
    "hrc": ("analog-output,2", "2400 ton", "tons-refrigeration"),
    "boiler": ("analog-output,3", "80 MMBtu/h", "kilo-btus-per-hour"),
}
ENABLES = {name: f"binary-output,{number}" for number, name in enumerate(MACHINES, 1)}
RUNNING = {name: f"binary-input,{number}" for number, name in enumerate(MACHINES, 1)}
HEARTBEAT = "analog-value,1"


class PlantDevice(BacnetDevice):
    def __enter__(self) -> Self:
        super().__enter__()
        for name, value, units in POINTS.values():
            self.add(name, value, units)
        for name, _, units in SETPOINTS.values():
            self.add(name, 0, units)
        for name in (*ENABLES.values(), *RUNNING.values()):
            self.add(name, 0)
        self.add(HEARTBEAT, 0, "no-units")
        return self


def bridge_table(device: BacnetDevice, period: float = 0.1, timeout: float = 2.0) -> str:
    """For a `PlantDevice`."""
    switch = '{{object = "{1}", machine = "{0}", signal = "on"}}'
    reads = [f'{{object = "{name}", point = "{point}"}}' for point, (name, *_) in POINTS.items()]
    reads += [switch.format(*pair) for pair in RUNNING.items()]
    writes = [
        f'{{object = "{name}", setpoint = "{kind}", min = "0 kW", max = "{most}"}}'
        for kind, (name, most, _) in SETPOINTS.items()
    ]
    writes += [switch.format(*pair) for pair in ENABLES.items()]
    return f"""
[bridges.bacnet]
listen = "127.0.0.1:0"
period = "{period} s"
timeout = "{timeout} s"
priority = 12

[[bridges.bacnet.devices]]
address = "{device.address}"
instance = 1001
heartbeat = "{HEARTBEAT}"
read = [{", ".join(reads)}]
write = [{", ".join(writes)}]
"""
