"""The units that people see. Inside, everything is kW, kWh, USD, kg and degrees Celsius."""

from dataclasses import dataclass
from typing import Any, TypeVar

from controller.plant.networks import ELECTRICITY, THERMAL
from controller.plant.points import point_of

KWH_PER_MMBTU = 293.07107017222
KW_PER_TON = 0.012 * KWH_PER_MMBTU

Amount = TypeVar("Amount", bound=Any)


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
    grid: Unit = KW
    price: Unit = PRICE

    def of(self, point: str) -> Unit:
        """The unit of a point, or of the flows on a network."""
        if point == ELECTRICITY:
            return self.grid
        return _BY_SUFFIX[getattr(point_of(point), self.name)]

    def stored(self, network: str) -> Unit:
        """The unit of an amount of energy on a network."""
        is_us = self.name == "us" and network in THERMAL
        return _BY_SUFFIX[THERMAL[network].us_units[1]] if is_us else KWH

    @property
    def outdoor(self) -> Unit:
        return self.of("outdoor")


US, SI = UnitSystem("us"), UnitSystem("si")
UNIT_SYSTEMS = {"us": US, "si": SI}
