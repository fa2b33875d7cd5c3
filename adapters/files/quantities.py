"""Quantities as people write them ("3000 ton", "5.40 USD/MMBtu"), in internal units."""

import math
import re
from functools import cache
from typing import Any

import pint

from controller.errors import InputError
from controller.units import KW_PER_TON, KWH_PER_MMBTU

# A registry of our own loads in milliseconds, and in it `ton` can only be refrigeration.
_DEFINITIONS = f"""
hour = [time] = h = hr = hours
minute = hour / 60 = min = minutes
second = minute / 60 = s = seconds
day = 24 * hour = d = days
kW = [power] = kw = KW = kilowatt
W = kW / 1000 = watt
MW = 1000 * kW = mw = megawatt
kWh = kW * hour = kwh = KWH = KWh
Wh = kWh / 1000
MWh = 1000 * kWh = mwh = MWH
kJ = kW * second
MJ = 1000 * kJ
GJ = 1000 * MJ
TJ = 1000 * GJ
MMBtu = {KWH_PER_MMBTU} * kWh = mmbtu = MMBTU = mmBTU = mmBtu
therm = MMBtu / 10 = therms
kBtu = MMBtu / 1000 = kbtu = kBTU
Btu = kBtu / 1000 = btu = BTU
MBH = kBtu / hour
ton = {KW_PER_TON} * kW = tons = Ton = Tons = TON = TONS = TR = RT
USD = [money] = usd
cent = USD / 100 = cents
kg = [mass]
g = kg / 1000
tonne = 1000 * kg = t = tonnes
lb = 0.45359237 * kg
percent = 0.01
kelvin = [temperature] = K
degC = kelvin; offset: 273.15 = C = celsius
degF = 5 / 9 * kelvin; offset: 233.15 + 200 / 9 = F = fahrenheit
"""
_SPELLINGS = {"$": "USD", "%": "percent", "°": "deg", "-": "*", "·": "*"}
_UNIT = re.compile(r"[A-Za-z1/][A-Za-z_*/() ]{0,60}")
_NUMBER = r"[+-]?(?:[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?|\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"\s*({_NUMBER})\s*([^\d\s.,].*?)\s*")


@cache
def _registry() -> Any:
    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.strip().splitlines())
    return registry


def _parse_unit(text: str) -> Any:
    spelled = text.strip()
    for sign, word in _SPELLINGS.items():
        spelled = spelled.replace(sign, word)
    unknown = InputError(f'"{text}" is not a unit that cefctl knows')
    if not _UNIT.fullmatch(spelled) or "**" in spelled:
        raise unknown
    try:
        return _registry().parse_units("1" + spelled if spelled.startswith("/") else spelled)
    except Exception as error:  # pint's parser raises many unrelated types
        raise unknown from error


@cache
def conversion(unit: str, target: str) -> tuple[float, float]:
    """`(scale, offset)` such that a value in `unit` is `value * scale + offset` in `target`."""
    source, wanted = _parse_unit(unit), _parse_unit(target)
    if source.dimensionality != wanted.dimensionality:
        raise InputError(f'"{unit}" measures something else than {target}')
    zero, one = (float(_registry().Quantity(x, source).to(wanted).magnitude) for x in (0.0, 1.0))
    return one - zero, zero


def parse_quantity(text: str, target: str) -> float:
    match = _QUANTITY.fullmatch(text)
    if match is None:
        raise InputError(f'"{text}" is not a number (with a decimal point) followed by a unit')
    scale, offset = conversion(match[2], target)
    value = float(match[1].replace(",", "")) * scale + offset
    if not math.isfinite(value):
        raise InputError(f'"{text}" is too large')
    return value
