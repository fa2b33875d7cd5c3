"""Decodes a BACnet object's value, unit, status flags and priority array."""

import math
from typing import Any

from adapters.bridges.bacnet.device import FLAGS, PRIORITIES, UNITS, VALUE, Properties, Refusal
from adapters.files.quantities import conversion
from adapters.site.bridges.bacnet import ObjectSection
from adapters.site.telemetry import PERCENT
from controller.errors import InputError
from controller.plant.machines import Group
from controller.site import Site
from controller.units import US, UnitSystem

UNIT_NAMES = {
    "watts": "W",
    "kilowatts": "kW",
    "megawatts": "MW",
    "btus-per-hour": "Btu/h",
    "kilo-btus-per-hour": "kBtu/h",
    "tons-refrigeration": "ton",
    "tons": "ton",  # a weight by the standard, but no plant means that
    "pounds-mass-per-hour": "lb/h",
    "kilograms-per-hour": "kg/h",
    "watts-per-square-meter": "W/m2",
    "watt-hours": "Wh",
    "kilowatt-hours": "kWh",
    "megawatt-hours": "MWh",
    "kilojoules": "kJ",
    "megajoules": "MJ",
    "btus": "Btu",
    "kilo-btus": "kBtu",
    "mega-btus": "MMBtu",
    "therms": "therm",
    "ton-hours": "ton*h",
    "degrees-celsius": "degC",
    "degrees-fahrenheit": "degF",
    "degrees-kelvin": "K",
    "percent": "%",
}
# Keyed by bit position in status-flags. Bit 0, in-alarm, does not make the value invalid.
_FLAG_WORDS = {1: "in fault", 2: "overridden at the device", 3: "out of service"}


class UnusableError(ValueError):
    """The message completes a sentence that begins with the object's name."""


def group_of(site: Site, machine: str) -> Group:
    for group in site.plant.groups:
        if machine in group.machines:
            return group
    names = ", ".join(name for group in site.plant.groups for name in group.machines)
    raise InputError(f'"{machine}" is not a machine. Use one of {names}.')


def keys_for(mapped: ObjectSection) -> list[str]:
    return [VALUE, FLAGS, *([] if mapped.is_switch or mapped.unit else [UNITS])]


def flags(found: Properties) -> str:
    """Describes the status flags that invalidate the present value. Empty if none is set."""
    bits = [] if isinstance(found[FLAGS], Refusal) else list(found[FLAGS])
    return " and ".join(word for place, word in _FLAG_WORDS.items() if any(bits[place : place + 1]))


def number(found: Properties) -> float:
    value = found[VALUE]
    if isinstance(value, Refusal):
        raise UnusableError(f"cannot be read ({value.reason})")
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise UnusableError("is not a number")
    return float(value)


def scale_of(
    unit: str, target: str, whole: float, units: UnitSystem = US, point: str = ""
) -> tuple[float, float]:
    """Like `conversion`, but accepts % if `whole`, the value of 100%, is not zero."""
    return (
        (whole / 100, 0.0) if whole and unit in PERCENT else conversion(unit, target, units, point)
    )


def scale_for(
    mapped: ObjectSection,
    found: Properties,
    target: str,
    whole: float,
    units: UnitSystem = US,
    point: str = "",
) -> tuple[float, float]:
    own = found.get(UNITS)
    try:
        return scale_of(mapped.unit or UNIT_NAMES.get(str(own), ""), target, whole, units, point)
    except InputError:
        has = "no units" if isinstance(own, Refusal) else f"the units {own}"
        raise UnusableError(f"has {has}, which cannot be made {target}. Give its unit") from None


def priorities(found: Properties) -> dict[int, Any] | None:
    """The commands in force, by priority. None if the object takes no priorities."""
    if isinstance(found[PRIORITIES], Refusal):
        return None
    slots = enumerate(found[PRIORITIES], start=1)
    return {place: getattr(slot, slot._choice) for place, slot in slots if slot.null is None}
