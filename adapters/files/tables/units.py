"""Units as exports spell them, and what each point is measured in."""

import re

from adapters.files.quantities import conversion
from adapters.files.tables.cells import plain
from controller.errors import InputError

POINT_UNITS = {
    "cooling": "kW",
    "heating": "kW",
    "electric": "kW",
    "grid": "kW",
    "price": "USD/kWh",
    "carbon": "kg/kWh",
    "outdoor": "degC",
    "wet_bulb": "degC",
}
LEVEL_UNITS = {"cold_tank": "kWh", "hot_tank": "kWh"}
"""Unlike a point's mean, a level is read at its row's end."""
EXAMPLE_COLUMNS = {
    "cooling": "cooling_ton or cooling_kw",
    "heating": "heating_mmbtu_h or heating_kw",
    "electric": "electric_kw or electric_mw",
    "grid": "grid_kw or grid_mw",
    "price": "price_usd_kwh or price_usd_mwh",
    "carbon": "carbon_kg_mwh or carbon_g_kwh",
    "outdoor": "outdoor_c or outdoor_f",
    "wet_bulb": "wet_bulb_c or wet_bulb_f",
    "cold_tank": "cold_tank_ton_h or cold_tank_kwh",
    "hot_tank": "hot_tank_mmbtu or hot_tank_kwh",
}
_CURRENCY_CODES = "EUR GBP CAD AUD NZD CHF SEK NOK DKK PLN CZK HUF JPY CNY INR SGD MXN BRL"
_CURRENCIES = {code.lower(): code for code in _CURRENCY_CODES.split()}
_CURRENCIES |= {"€": "EUR", "euro": "EUR", "£": "GBP", "¥": "JPY"}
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
    "USD": " ".join(["usd $ dollar dollars", *_CURRENCIES]),
    "cent": "cent cents ct ¢",
    "kg": "kg",
    "g": "g",
    "lb": "lb lbs",
    "tonne": "t tonne tonnes",
    "degC": "c degc celsius",
    "degF": "f degf fahrenheit",
    "kelvin": "k kelvin",
}
_KNOWN = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
_FILLERS = {"per", "deg", "degree", "degrees", "of", "refrigeration", "us"}


def _words(text: str) -> list[str]:
    without_gas = re.sub(r"co2 ?-?(eq|e)?", " ", plain(text).casefold())
    found = re.findall(r"[^\W_]+|[$€£¥¢%]", without_gas.replace("º", "°"))
    return [word for word in found if word not in _FILLERS]


def standard_unit(text: str) -> str | None:
    """`ton-hrs` is `ton*h` and `mmbtu_h` is `MMBtu/h`. None for what is no unit of a point."""
    units = [_KNOWN.get(word, "") for word in _words(text)]
    if not 0 < len(units) <= 2 or "" in units:
        return None
    if units == ["cent", "kWh"] or units == ["degC", "kWh"]:
        return "cent/kWh"
    is_product = units[1:] == ["h"] and units[0] in ("ton", "kW", "MW", "W") and "/" not in text
    return ("*" if is_product else "/").join(units)


def unit_in_name(name: str) -> str:
    """The unit that ends a name, as in `Price [EUR/MWh]` or `chw_ton_h`; else ""."""
    if bracketed := re.search(r"[\[(]([^\[\]()]+)[\])]( #\d+)?$", name):
        return bracketed[1].strip()
    parts = list(re.finditer(r"[^\W_]+|[$€£¥]", name))
    endings = (name[part.start() :] for part in parts[-3:])
    return next((end for end in endings if standard_unit(end) not in (None, "h", "tonne")), "")


def other_currency(text: str) -> str | None:
    return next((_CURRENCIES[word] for word in _words(text) if word in _CURRENCIES), None)


def scale_to(text: str, target: str) -> tuple[float, float] | None:
    """`(scale, offset)` from a unit as written to `target`, or None if there is no way."""
    unit = standard_unit(text)
    try:
        return conversion(unit, target) if unit else None
    except InputError:
        return None
