"""Quantities as people write them ("3000 ton", "5.40 USD/MMBtu"), in internal units."""

import math
import re
from functools import cache
from typing import Any

import pint

from adapters.files.currencies import currency_named
from controller.errors import InputError
from controller.units import KG_PER_LB, KW_PER_TON, KWH_PER_MMBTU, M3_PER_FT3, US, UnitSystem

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
Dth = MMBtu = dth = dekatherm
kBtu = MMBtu / 1000 = kbtu = kBTU
Btu = kBtu / 1000 = btu = BTU
MBH = kBtu / hour
ton = {KW_PER_TON} * kW = tons = Ton = Tons = TON = TONS = TR = RT
USD = [money]
cent = USD / 100 = cents
kg = [mass]
g = kg / 1000
tonne = 1000 * kg = t = tonnes
lb = {KG_PER_LB} * kg = lbs
klb = 1000 * lb = klbs
pph = lb / hour = PPH
kpph = klb / hour = KPPH
m3 = [volume] = Nm3 = Sm3
ft3 = {M3_PER_FT3} * m3 = cf = scf
Ccf = 100 * ft3 = ccf = CCF
Mcf = 1000 * ft3 = mcf = MCF
m2 = [area]
percent = 0.01
kelvin = [temperature] = K
degC = kelvin; offset: 273.15 = C = celsius
degF = 5 / 9 * kelvin; offset: 233.15 + 200 / 9 = F = fahrenheit
"""
_SPELLINGS = {"%": "percent", "°": "deg", "-": "*", "·": "*", "²": "2", "³": "3", "m^": "m"}
_UNIT = re.compile(r"[A-Za-z1/](?:[A-Za-z_*/() ]|(?<=[mt])[23]){0,60}")
_WORD = re.compile(r"[A-Za-z]+|[$€£¥]")
_NUMBER = r"[+-]?(?:[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?|\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"\s*({_NUMBER})\s*([^\d\s.,].*?)\s*")


@cache
def _registry() -> Any:
    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.strip().splitlines())
    return registry


def _parse_unit(text: str, currency: str = "USD") -> Any:
    def money(word: re.Match[str]) -> str:
        named = currency_named(word[0], currency)
        if named not in (None, currency):
            raise InputError(
                f'"{text}" is in {named}, but the site\'s currency is {currency}. Convert the sum, '
                f'or set currency = "{named}" at the top of the site file'
            )
        return "USD" if named else word[0]

    spelled = _WORD.sub(money, text.strip())
    for sign, word in _SPELLINGS.items():
        spelled = spelled.replace(sign, word)
    unknown = InputError(f'"{text}" is not a unit that cefctl knows')
    if not _UNIT.fullmatch(spelled) or "**" in spelled:
        raise unknown
    try:
        return _registry().parse_units("1" + spelled if spelled.startswith("/") else spelled)
    except Exception as error:  # pint's parser raises many unrelated types
        raise unknown from error


def _as_heat(source: Any, units: UnitSystem, substance: str) -> tuple[float, Any]:
    """A factor and a unit, with a mass of steam or a volume of gas replaced by its heat."""
    steam = "[mass]", units.steam_kwh_per_kg, "kWh/kg"
    # A site with one heat network calls it heating, even where it carries steam.
    contents = {
        "steam": steam,
        "heating": steam,
        "gas": ("[volume]", units.gas_kwh_per_m3, "kWh/m3"),
    }
    if substance not in contents:
        return 1.0, source
    dimension, heat, unit = contents[substance]
    power = source.dimensionality[dimension]
    return (heat**power, source * _parse_unit(unit) ** power) if power else (1.0, source)


@cache
def conversion(
    unit: str, target: str, units: UnitSystem = US, substance: str = ""
) -> tuple[float, float]:
    """`(scale, offset)` such that a value in `unit` is `value * scale + offset` in `target`.

    "USD" in `target` stands for the site's currency. Where `substance` is "steam" or "heating",
    heat may be given as a mass of steam, and where it is "gas", as a volume.
    """
    factor, source = _as_heat(_parse_unit(unit, units.currency), units, substance)
    wanted = _parse_unit(target)
    if source.dimensionality != wanted.dimensionality:
        shown = target.replace("USD", units.currency)
        raise InputError(f'"{unit}" measures something else than {shown}')
    zero, one = (float(_registry().Quantity(x, source).to(wanted).magnitude) for x in (0.0, factor))
    return one - zero, zero


def parse_quantity(text: str, target: str, units: UnitSystem = US, substance: str = "") -> float:
    match = _QUANTITY.fullmatch(text)
    if match is None:
        raise InputError(f'"{text}" is not a number (with a decimal point) followed by a unit')
    scale, offset = conversion(match[2], target, units, substance)
    value = float(match[1].replace(",", "")) * scale + offset
    if not math.isfinite(value):
        raise InputError(f'"{text}" is too large')
    return value
