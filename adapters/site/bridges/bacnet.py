"""The site-file section of a BACnet/IP bridge, which maps objects to points and setpoints."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from adapters.site.bridges.addresses import BacnetAddress, bacnet_address
from adapters.site.fields import Name, Section, quantity
from adapters.site.telemetry import SWITCHES, Signal
from controller.advice.fields import setpoint_fields
from controller.errors import InputError
from controller.plant.points import point_of, points_of
from controller.site import Site

OBJECT_TYPES = {
    f"{kind[0]}{role[0]}": f"{kind}-{role}"
    for kind in ("analog", "binary", "multi-state")
    for role in ("input", "output", "value")
} | {kind: f"{kind}-value" for kind in ("large-analog", "integer", "positive-integer")}
_SPELLINGS = {name.replace("-", ""): name for name in OBJECT_TYPES.values()} | OBJECT_TYPES
_SPELLINGS |= {f"ms{role[0]}": f"multi-state-{role}" for role in ("input", "output", "value")}
_LAST_INSTANCE = 4_194_302

# Every site has these. `BacnetSection.check_against` checks any other against the site's own.
CommonSetpoint = Literal[
    "chiller",
    "hrc",
    "boiler",
    "cold_tank_discharge",
    "hot_tank_discharge",
    "rejected_heat",
    "grid_limit",
]
Whole = Annotated[int, Field(strict=True, ge=0)]
Limit = Annotated[float, quantity("kW", "6000 ton", "steam")]


def _object_id(text: str) -> str:
    found = re.fullmatch(r"([a-z]+)[,:]?(\d{1,7})", re.sub(r"[\s_-]", "", text.lower()))
    if not found or found[1] not in _SPELLINGS or int(found[2]) > _LAST_INSTANCE:
        problem = f'"{text}" is not an analog, binary, multi-state or integer object'
        raise InputError(f'{problem}. Write it like "analog-input,3"')
    return f"{_SPELLINGS[found[1]]},{int(found[2])}"


ObjectId = Annotated[str, AfterValidator(_object_id)]


class ObjectSection(Section):
    object: ObjectId
    """Like `"analog-input,3"` or `"AI3"`."""
    machine: Name | None = None
    """Like `"chiller 1"`, with a `signal`."""
    signal: Literal[Signal, "mode"] | None = None
    """`mode` can only be written. It is true while the chiller is to make ice."""
    unit: Name | None = None
    """In place of the object's own. A level, a machine's output, a battery's discharge and
    `solar_limit` may use `%`."""
    true_values: tuple[Whole, ...] = (1,)
    """The states that mean on, available or making ice. The first is the one that is written."""
    false_values: tuple[Whole, ...] = (0,)

    @property
    def is_switch(self) -> bool:
        return self.signal in (*SWITCHES, "mode")

    def _check(self, key: str, given: str | None) -> None:
        if (self.machine is None) != (self.signal is None) or bool(given) == bool(self.machine):
            raise InputError(f"give either {key}, or machine and signal")
        true, false = set(self.true_values), set(self.false_values)
        stated = self.model_fields_set & {"true_values", "false_values"}
        if self.unit if self.is_switch else stated:
            raise InputError("on and available have no unit, and only they have true_values")
        if not self.is_switch and self.object.startswith(("binary", "multi")):
            raise InputError(f"{self.object} holds a state, so it can only be on or available")
        needs_both = stated or self.object.startswith("multi")
        if (needs_both and len(stated) < 2) or not true or not false or true & false:
            raise InputError("give both true_values and false_values, with no state in both")


class ReadSection(ObjectSection):
    point: Name | None = None
    """A telemetry point. Several objects for one load, meter or tank are added up."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._check("point", self.point)
        if self.signal == "mode":
            raise InputError("a chiller's mode can only be written")
        return self

    @property
    def label(self) -> str:
        return self.point or f"{self.machine} {self.signal}"


class WriteSection(ObjectSection):
    setpoint: CommonSetpoint | Name | None = None
    """`grid_limit`, or a key of `cef/setpoints` without its unit, like `battery_discharge`."""
    min: Limit | None = None
    max: Limit | None = None
    """With `min`, needed for all but `on` and `mode`. A setpoint beyond them is cut back, with an
    alarm."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._check("setpoint", self.setpoint)
        if self.signal not in (None, "on", "output", "mode"):
            raise InputError("only a machine's on and output, and a chiller's mode, can be written")
        if "input" in self.object:
            raise InputError(f"{self.object} is an input. Write to an output or a value")
        if self.is_switch and (self.min, self.max) != (None, None):
            raise InputError(f"{self.signal} has no min or max")
        if not self.is_switch and (self.min is None or self.max is None or self.min >= self.max):
            raise InputError('give its limits, like min = "0 ton" and max = "6000 ton"')
        return self

    @property
    def label(self) -> str:
        return self.setpoint or f"{self.machine} {self.signal}"


class DeviceSection(Section):
    address: BacnetAddress
    """The device's IPv4 address, or its router's, with `:PORT` if that is not 47808."""
    network: Annotated[Whole, Field(ge=1, le=65534)] | None = None
    mac: Annotated[Whole, Field(le=254)] | None = None
    """With `network`, an MS/TP station behind the router."""
    instance: Annotated[Whole, Field(le=_LAST_INSTANCE)] | None = None
    """The device's number. If given, any other device at this address is left alone."""
    heartbeat: ObjectId | None = None
    """An analog object that counts up while the bridge commands, and is 0 otherwise."""
    read: tuple[ReadSection, ...] = ()
    write: tuple[WriteSection, ...] = ()

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        host, port = bacnet_address(self.address)
        if not port or not 0 < int(host.partition(".")[0]) < 224:
            raise InputError(f"{self.address} is not the address of one device")
        if (self.network is None) != (self.mac is None):
            raise InputError("give both network and mac")
        if self.heartbeat and not self.heartbeat.startswith(("analog-output", "analog-value")):
            raise InputError("heartbeat must be an analog output or value")
        return self

    @property
    def label(self) -> str:
        station = f" (network {self.network}, station {self.mac})" if self.network else ""
        return f"{self.address}{station}"


class BacnetSection(Section):
    kind: Literal["bacnet"] = "bacnet"
    listen: BacnetAddress = "0.0.0.0:0"
    """The bridge's own address. Port 0 is any free one; some devices answer only to 47808."""
    period: Annotated[float, quantity("second", "30 s"), Field(ge=0.05, le=300)] = 30.0
    """Between readings, and between heartbeats."""
    timeout: Annotated[float, quantity("second", "3 s"), Field(ge=0.1, le=10)] = 3.0
    """For each of a request's three tries."""
    priority: Annotated[Whole, Field(ge=7, le=16)] | None = None
    """Needed for writing, and not to be shared. Operators usually have 8, and lower wins."""
    devices: Annotated[tuple[DeviceSection, ...], Field(min_length=1)]

    @property
    def has_writes(self) -> bool:
        return any(device.write for device in self.devices)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.has_writes and not (self.priority and any(d.heartbeat for d in self.devices)):
            raise InputError(
                "writing needs a priority, such as 12, and a device's heartbeat, by which the "
                "plant can tell that the bridge has died"
            )
        if not self.has_writes and any(device.heartbeat for device in self.devices):
            raise InputError("a heartbeat tells that setpoints are being written, but none are")
        uses: Counter[str] = Counter()
        for device in self.devices:
            written = filter(None, [device.heartbeat, *(w.object for w in device.write)])
            uses.update([f"the device {device.label}"])
            uses.update(f"{name} of {device.label}" for name in written)
            uses.update(f"{read.object} of {device.label} as {read.label}" for read in device.read)
            uses.update(read.label for read in device.read if not _adds_up(read))
        if repeated := [use for use, count in uses.items() if count > 1]:
            raise InputError(f"{repeated[0]} is given twice. Keep one")
        return self

    def check_against(self, site: Site, name: str) -> None:
        plant = site.plant
        ice_makers = [machine for g in plant.groups if g.machines_of for machine in g.runs_on]

        def require(given: str | None, kind: str, known: Collection[str]) -> None:
            if given and given not in known:
                remedy = f"Use one of {', '.join(known)}" if known else "Remove it"
                raise InputError(f'bridges.{name}: "{given}" is not {kind}. {remedy}')

        for device in self.devices:
            for read in device.read:
                require(read.point, "a point", points_of(plant))
            for write in device.write:
                require(write.setpoint, "a setpoint", [*setpoint_fields(site), "grid_limit"])
                if write.signal == "mode":
                    require(write.machine, "a chiller that makes ice", ice_makers)


def _adds_up(read: ReadSection) -> bool:
    kind = point_of(read.point).kind if read.point else None
    return read.signal == "power" or kind in ("load", "meter", "level")
