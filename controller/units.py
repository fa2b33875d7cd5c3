"""The units that people see. Inside, everything is kW, kWh, USD, kg and degrees Celsius."""

from dataclasses import dataclass
from typing import Any, TypeVar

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
        """A number, array or series in this unit."""
        shown: Amount = (internal - self.zero) / self.size
        return shown

    def read(self, shown: Amount) -> Amount:
        """The inverse of `show`."""
        internal: Amount = shown * self.size + self.zero
        return internal

    def text(self, internal: float) -> str:
        shown = self.show(internal)
        return f"{shown:,.{1 if 0 < abs(shown) < 100 else 0}f} {self.label}"


KW = Unit("kw", "kW")
KWH = Unit("kwh", "kWh")
PRICE = Unit("usd_kwh", "USD/kWh")
CARBON = Unit("kg_mwh", "kg/MWh", 1e-3)
CELSIUS = Unit("c", "°C")
FAHRENHEIT = Unit("f", "°F", 5 / 9, -32 * 5 / 9)


@dataclass(frozen=True)
class UnitSystem:
    name: str
    cooling: Unit
    cold_tank: Unit
    heating: Unit
    hot_tank: Unit
    outdoor: Unit
    electric: Unit = KW
    grid: Unit = KW
    price: Unit = PRICE
    carbon: Unit = CARBON

    @property
    def wet_bulb(self) -> Unit:
        return self.outdoor

    @property
    def plant(self) -> Unit:
        return self.grid

    @property
    def system(self) -> Unit:
        return self.grid

    @property
    def system_forecast(self) -> Unit:
        return self.grid

    def of(self, point: str) -> Unit:
        """The unit of a measured point, such as `cooling` or `hot_tank`."""
        unit: Unit = getattr(self, point)
        return unit

    def stored(self, side: str) -> Unit:
        """The unit of an amount of `cooling` or `heating`."""
        return self.cold_tank if side == "cooling" else self.hot_tank


US = UnitSystem(
    "us",
    cooling=Unit("ton", "ton", KW_PER_TON),
    cold_tank=Unit("ton_h", "ton-h", KW_PER_TON),
    heating=Unit("mmbtu_h", "MMBtu/h", KWH_PER_MMBTU),
    hot_tank=Unit("mmbtu", "MMBtu", KWH_PER_MMBTU),
    outdoor=FAHRENHEIT,
)
SI = UnitSystem("si", cooling=KW, cold_tank=KWH, heating=KW, hot_tank=KWH, outdoor=CELSIUS)
UNIT_SYSTEMS = {"us": US, "si": SI}
