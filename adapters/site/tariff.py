"""The `[tariff]` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from adapters.site.fields import (
    DemandPrice,
    EnergyPrice,
    MinuteOfDay,
    Month,
    MonthName,
    Name,
    Section,
    quantity,
)
from controller.errors import InputError
from controller.market.tariff import ALL_HOURS, DemandCharge, Period, Tariff

ALWAYS = "0000-01"
_WEEKDAYS = {"all": range(7), "weekdays": range(5), "weekends": range(5, 7)}


def _by_month(value: Any) -> Any:
    return value if isinstance(value, dict) else {ALWAYS: value}


DemandRates = Annotated[dict[Month, DemandPrice], BeforeValidator(_by_month)]


class _PeriodSection(Section):
    hours: tuple[MinuteOfDay, MinuteOfDay] = (0, 1440)
    """May run over midnight."""
    days: Literal["all", "weekdays", "weekends"] = "all"
    """Holidays count as ordinary days."""
    months: Annotated[tuple[MonthName, ...], Field(min_length=1)] = tuple(range(1, 13))

    def period(self) -> Period:
        return Period(self.hours, frozenset(_WEEKDAYS[self.days]), frozenset(self.months))


class EnergyPeriodSection(_PeriodSection):
    name: Name | None = None
    price: EnergyPrice


class DemandPeriodSection(_PeriodSection):
    name: Name
    charge: DemandRates


class TariffSection(Section):
    energy_price: EnergyPrice | None = None
    """Without it, prices come from the data or over MQTT."""
    energy_periods: tuple[EnergyPeriodSection, ...] = ()
    """The first period that matches sets the price, or else `energy_price` does."""
    demand_charge: DemandRates = Field(default_factory=dict)
    """One price, or a table in which each month's price holds until the next entry."""
    demand_periods: tuple[DemandPeriodSection, ...] = ()
    meter_minutes: Literal[5, 10, 15, 30, 60] | None = None
    """The interval over which the meter averages demand; by default the step."""
    gas_price: Annotated[float, quantity("USD/kWh", "5.40 USD/MMBtu"), Field(ge=0)] | None = None
    carbon_price: Annotated[float, quantity("USD/kg", "50 USD/tonne"), Field(ge=0)] = 0.0
    gas_carbon: Annotated[float, quantity("kg/kWh", "53 kg/MMBtu"), Field(ge=0)] = Tariff.gas_carbon

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.energy_periods and self.energy_price is None:
            raise InputError("energy_periods need energy_price, the price at all other times")
        names = [ALL_HOURS, *(period.name for period in self.demand_periods)]
        if len(set(names)) < len(names):
            raise InputError(f'each of demand_periods needs its own name, other than "{ALL_HOURS}"')
        return self

    def tariff(self) -> Tariff:
        return Tariff(
            demand_charges=(
                DemandCharge(ALL_HOURS, self.demand_charge),
                *(DemandCharge(p.name, p.charge, p.period()) for p in self.demand_periods),
            ),
            energy_price=self.energy_price,
            energy_periods=tuple((p.period(), p.price) for p in self.energy_periods),
            gas_price=self.gas_price or 0.0,
            carbon_price=self.carbon_price,
            gas_carbon=self.gas_carbon,
            meter_minutes=self.meter_minutes,
        )
