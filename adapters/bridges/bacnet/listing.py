"""Lists a device's objects, to help whoever writes the point mapping."""

import math
from typing import Any

from adapters.bridges.bacnet import values
from adapters.bridges.bacnet.device import FLAGS, PRIORITIES, UNITS, VALUE, Device, Refusal
from adapters.bridges.bacnet.network import client_at
from adapters.bridges.outcomes import BridgeError
from adapters.site.bridges.bacnet import OBJECT_TYPES, DeviceSection

# By the standard, this number means whichever device is asked.
_ANY_DEVICE = 4_194_303
_NAME, _DESCRIPTION = "object-name", "description"
_TIMEOUT_SECONDS = 3.0


async def _object_names(device: Device) -> list[str]:
    number = device.section.instance
    if number is None:
        number = _ANY_DEVICE
        if isinstance(await device.read_one(f"device,{number}", _NAME), Refusal):
            announced = await device.ask_instance()
            number = number if announced is None else announced
    itself = f"device,{number}"
    listed = await device.read_one(itself, "object-list")
    if isinstance(listed, Refusal):  # too long for one message
        count = await device.read_one(itself, "object-list", 0)
        if isinstance(count, Refusal):
            raise BridgeError(
                f"The device {device.section.label} will not list its objects ({count.reason}). "
                "Give its right number with --instance."
            )
        listed = [await device.read_one(itself, "object-list", n + 1) for n in range(count)]
    return [str(name) for name in listed if not isinstance(name, Refusal)]


def _row(name: str, found: dict[str, Any]) -> dict[str, Any]:
    known = {key: value for key, value in found.items() if not isinstance(value, Refusal)}
    value = known.get(VALUE)
    held = values.priorities(found) if PRIORITIES in found else None
    return {
        "object": name,
        "name": str(known.get(_NAME, "")),
        "description": str(known.get(_DESCRIPTION, "")),
        "value": float(value) if isinstance(value, int | float) and math.isfinite(value) else None,
        "units": str(known.get(UNITS, "")),
        "flags": values.flags(found) if FLAGS in found else "",
        "priorities": None if held is None else sorted(held),
    }


async def list_objects(section: DeviceSection, listen: str) -> list[dict[str, Any]]:
    """A row's `priorities` are those in use, or None if the object is not commandable."""
    async with client_at(listen, _TIMEOUT_SECONDS) as client:
        device, wanted = Device(client, section), []
        for name in await _object_names(device):
            can_be_mapped = name.partition(",")[0] in OBJECT_TYPES.values()
            more = [_DESCRIPTION, VALUE, FLAGS, UNITS, PRIORITIES] if can_be_mapped else []
            wanted.append((name, [_NAME, *more]))
        return [_row(name, found) for name, found in (await device.read(wanted)).items()]
