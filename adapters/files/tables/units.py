"""Units as exports spell them, and what each point is measured in."""

import re

from adapters.files.currencies import MONEY_WORDS, currency_named
from adapters.files.quantities import conversion
from adapters.files.tables.cells import name_key, plain
from controller.errors import InputError
from controller.plant.points import LEVELS, POINTS
from controller.units import US, UnitSystem

ALL_UNITS = {point.name: point.unit for point in POINTS.values() if point.in_history}
POINT_UNITS = {name: unit for name, unit in ALL_UNITS.items() if name not in LEVELS}
"""The points whose value is a mean over its row. A level is read at the row's end."""
RARE_POINTS = ("steam", "solar", "day_ahead", "irradiance")
"""Few sites have these, and a file that earlier releases read may hold anything under the names."""
_SPELLINGS = {
    "kW": "kw kwt kwth kwe kilowatt kilowatts",
    "MW": "mw mwt mwth mwe megawatt megawatts",
    "W": "w watt watts",
    "kWh": "kwh kwhr kwhs kwhth",
    "MWh": "mwh mwhr mwhth",
    "Wh": "wh",
    "MJ": "mj",
    "GJ": "gj",
    "MMBtu": "mmbtu mmbtus dth",
    "kBtu": "kbtu kbtus",
    "Btu": "btu btus",
    "MMBtu/h": "mmbtuh mmbh",
    "kBtu/h": "kbtuh mbh",
    "Btu/h": "btuh",
    "therm": "therm therms",
    "ton": "ton tons tr rt",
    "ton*h": "tonh tonhr tonhrs tonhour tonhours rth trh",
    "h": "h hr hrs hour hours",
    "USD": " ".join(MONEY_WORDS),
    "cent": "cent cents ct ¢",
    "kg": "kg",
    "g": "g",
    "lb": "lb lbs",
    "klb": "klb klbs",
    "lb/h": "pph lbh lbhr",
    "klb/h": "kpph klbh klbhr",
    "tonne/h": "tph",
    "m2": "m2 m² sqm",
    "W/m2": "wm2",
    "tonne": "t tonne tonnes",
    "degC": "c degc celsius",
    "degF": "f degf fahrenheit",
    "kelvin": "k kelvin",
}
_KNOWN = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
# These units could also be the letters of buildings or zones, so the name must match a hint.
_SHORT_ENDINGS = {
    "c f k": r"^$|[°º]|price|temp|outdoor|outside|ambient|bulb|dew|(\b|_)(oat?|air|t|db|wb)(\b|_)",
    "w": r"^$|solar|pv|irrad|power|elec|grid|load|demand|cool|heat|(\b|_)p(\b|_)",
    "rt tr": r"^$|cool|chw|chill|load",
    "g t ct": r"^$|steam|price|carbon|co2|emission",
}
_FILLERS = {"per", "deg", "degree", "degrees", "of", "refrigeration", "us"}


def _words(text: str) -> list[str]:
    without_gas = re.sub(r"co2 ?-?(eq|e)?", " ", plain(text).casefold().replace("m^2", "m2"))
    found = re.findall(r"[^\W_]+|[$€£¥¢%]", without_gas.replace("º", "°"))
    return [word for word in found if word not in _FILLERS]


def standard_unit(text: str) -> str | None:
    """`ton-hrs` is `ton*h` and `mmbtu_h` is `MMBtu/h`. None if no point uses the unit."""
    units = [_KNOWN.get(word, "") for word in _words(text)]
    if not 0 < len(units) <= 2 or "" in units:
        return None
    if units == ["cent", "kWh"] or units == ["degC", "kWh"]:
        return "cent/kWh"
    if units[1:] == ["h"] and units[0] in ("ton", "kW", "MW", "W") and "/" not in text:
        return "ton*h" if units[0] == "ton" else f"{units[0]}h"
    return "/".join(units)


def _may_end(name: str, start: int) -> bool:
    """The `C` of `Building C` is no unit, but that of `Supply temp C` is."""
    if standard_unit(name[start:]) in (None, "h", "tonne"):
        return False
    first = "" if "/" in name[start:] else name_key(name[start:]).partition("_")[0]
    measured = next((hint for ends, hint in _SHORT_ENDINGS.items() if first in ends.split()), "")
    return bool(re.search(measured, name[:start], re.IGNORECASE))


def unit_in_name(name: str) -> str:
    """The unit that ends a name, as in `Price [EUR/MWh]` or `chw_ton_h`; else ""."""
    if bracketed := re.search(r"[\[(]([^\[\]()]+)[\])]( #\d+)?$", name):
        spelled_out = bracketed[1].rpartition(" in ")[2]  # As in (energy in kilowatt-hours).
        return (spelled_out if standard_unit(spelled_out) else bracketed[1]).strip()
    starts = [part.start() for part in re.finditer(r"[^\W_]+|[$€£¥]", name)][-3:]
    return next((name[start:] for start in starts if _may_end(name, start)), "")


def fits(point: str, unit: str) -> bool:
    """Whether `unit` measures the point. A power may be given as energy."""
    target = ALL_UNITS.get(point)
    targets = [target, *["kWh"] * (target == "kW")] if target else []
    return any(scale_to(unit, one, substance=point) for one in targets)


def other_currency(text: str, own: str = "USD") -> str | None:
    named = (currency_named(word, own) for word in _words(text))
    return next((code for code in named if code not in (None, own)), None)


def currency_note(what: str, other: str, units: UnitSystem) -> str:
    return (
        f"{what} is in {other}, which is taken one for one as {units.currency}. If the site pays "
        f'in {other}, set currency = "{other}" in its site file.'
    )


def scale_to(
    text: str, target: str, units: UnitSystem = US, substance: str = ""
) -> tuple[float, float] | None:
    """`(scale, offset)` from a unit as written to `target`, or None if they are incompatible.
    Money in any currency is taken one for one."""
    unit = standard_unit(re.sub(rf"(?i)(?<![a-z]){units.currency}(?![a-z])", "USD", text))
    try:
        if unit is None:
            return None
        return conversion(unit.replace("USD", units.currency), target, units, substance)
    except InputError:
        return None
