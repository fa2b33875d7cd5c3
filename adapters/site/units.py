"""The keys at the top of the site file that say how its other quantities are read."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from adapters.site.fields import Section, quantity
from controller.errors import InputError
from controller.units import UnitSystem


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
