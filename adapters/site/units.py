"""The keys at the top of the site file that say how its other quantities are read."""

import re
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from adapters.files.quantities import parse_quantity
from adapters.site.fields import Section, quantity
from controller.errors import InputError
from controller.units import UnitSystem

# The machines whose heat may be given as a mass of steam: the key, and its internal unit.
_STEAM_KEYS = {
    **dict.fromkeys(("boilers", "electric_boilers", "heat_exchangers"), ("capacity", "kW")),
    "generators": ("heat", "kW/kW"),
}


def convert_steam(plant: Any, units: UnitSystem) -> None:
    """Rewrites masses of steam in the `[plant]` table as heat. Machines share their keys' types,
    and a chiller's "900 t/h" must stay an error. Whatever is unreadable is left to be reported."""
    for section, (key, unit) in _STEAM_KEYS.items():
        tables = plant.get(section) if isinstance(plant, dict) else None
        for table in tables if isinstance(tables, list) else ():
            with suppress(InputError, KeyError, TypeError):
                table[key] = f"{parse_quantity(table[key], unit, units, 'steam')!r} {unit}"


def _currency_code(value: Any) -> str:
    if not (isinstance(value, str) and re.fullmatch(r"[A-Za-z]{3}", value.strip())):
        raise InputError(f'"{value}" is not a three-letter currency code. Write it like "EUR"')
    return value.strip().upper()


class UnitKeys(Section):
    units: Literal["us", "si"] = "us"
    currency: Annotated[str, BeforeValidator(_currency_code)] = UnitSystem.currency
    """A three-letter code. Every sum of money is written and shown in it. JSON keys and CSV columns
    keep `_usd`."""
    steam_heat: Annotated[float, quantity("kWh/kg", "1000 Btu/lb"), Field(gt=0)] = (
        UnitSystem.steam_kwh_per_kg
    )
    """The heat that a unit mass of steam delivers, for steam given in lb/h, klb/h or t/h."""
    gas_heating_value: Annotated[float, quantity("kWh/m3", "1037 Btu/ft3"), Field(gt=0)] = (
        UnitSystem.gas_kwh_per_m3
    )
    """For gas that is priced by the Mcf, Ccf or m3. The default is a higher heating value, so use
    the same basis for the machines' efficiencies."""

    def unit_system(self) -> UnitSystem:
        return UnitSystem(self.units, self.currency, self.steam_heat, self.gas_heating_value)
