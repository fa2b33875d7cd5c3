"""The units that people see. Inside, everything is kW, kWh, kg and degrees Celsius.

Money is never converted. In the code and in machine-readable names, USD stands for the site's
currency.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

from controller.plant.networks import ELECTRICITY, THERMAL
from controller.plant.points import point_of

KWH_PER_MMBTU = 293.07107017222
KW_PER_TON = 0.012 * KWH_PER_MMBTU
KG_PER_LB = 0.45359237
M3_PER_FT3 = 0.3048**3

# About how many units of a currency a dollar buys, where that is far from one. It only sizes the
# defaults and the plausible ranges that are stated in dollars.
_PER_DOLLAR = {
    5: "AED BRL CNY DKK HKD ILS MYR PLN QAR RON SAR",
    10: "NOK SEK",
    25: "CZK MXN THB TRY TWD ZAR",
    100: "INR ISK JPY PHP",
    400: "HUF",
    1000: "CLP KRW",
}

Amount = TypeVar("Amount", bound=Any)


def per_dollar(currency: str) -> int:
    return next((size for size, codes in _PER_DOLLAR.items() if currency in codes.split()), 1)


def usual_range(dollars: tuple[float, float], currency: str) -> tuple[float, float]:
    return dollars[0] * per_dollar(currency), dollars[1] * per_dollar(currency)


@dataclass(frozen=True)
class Unit:
    suffix: str
    label: str
    size: float = 1.0
    zero: float = 0.0

    def show(self, internal: Amount) -> Amount:
        """Converts a number, array or series from internal units to this unit."""
        shown: Amount = (internal - self.zero) / self.size
        return shown

    def read(self, shown: Amount) -> Amount:
        internal: Amount = shown * self.size + self.zero
        return internal

    def text(self, internal: float) -> str:
        shown = self.show(internal)
        return f"{shown:,.{1 if 0 < abs(shown) < 100 else 0}f} {self.label}"


KW = Unit("kw", "kW")
KWH = Unit("kwh", "kWh")
PRICE = Unit("usd_kwh", "USD/kWh")
CELSIUS = Unit("c", "°C")
FAHRENHEIT = Unit("f", "°F", 5 / 9, -32 * 5 / 9)
_OTHERS = (
    Unit("kg_mwh", "kg/MWh", 1e-3),
    Unit("w_m2", "W/m²"),
    Unit("ton", "ton", KW_PER_TON),
    Unit("ton_h", "ton-h", KW_PER_TON),
    Unit("mmbtu_h", "MMBtu/h", KWH_PER_MMBTU),
    Unit("mmbtu", "MMBtu", KWH_PER_MMBTU),
)
_BY_SUFFIX = {unit.suffix: unit for unit in (KW, KWH, PRICE, CELSIUS, FAHRENHEIT, *_OTHERS)}


@dataclass(frozen=True)
class UnitSystem:
    name: str
    currency: str = "USD"
    steam_kwh_per_kg: float = 1000e-6 * KWH_PER_MMBTU / KG_PER_LB
    gas_kwh_per_m3: float = 1037e-6 * KWH_PER_MMBTU / M3_PER_FT3
    grid: Unit = KW

    @cached_property
    def price(self) -> Unit:
        return replace(PRICE, label=f"{self.currency}/kWh")

    def money(self, amount: float) -> str:
        return f"{amount:,.0f} {self.currency}"

    def of(self, point: str) -> Unit:
        """The unit of a point, or of the flows on a network."""
        if point == ELECTRICITY:
            return self.grid
        unit = _BY_SUFFIX[getattr(point_of(point), self.name)]
        return self.price if unit is PRICE else unit

    def stored(self, network: str) -> Unit:
        """The unit of an amount of energy on a network."""
        is_us = self.name == "us" and network in THERMAL
        return _BY_SUFFIX[THERMAL[network].us_units[1]] if is_us else KWH

    @property
    def outdoor(self) -> Unit:
        return self.of("outdoor")


US, SI = UnitSystem("us"), UnitSystem("si")
