"""The `[tariff]` section."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    PrivateAttr,
    StrictBool,
    Tag,
    ValidationInfo,
    model_validator,
)

from adapters.files.tables.text import read_text
from adapters.files.urdb.rate import UtilityRate, parse_rate
from adapters.site.fields import Count, FilePath, MinuteOfDay, quantity, units_of
from adapters.site.schedules import DATED, PRICED, Day, Effective, Holidays, rate
from adapters.site.tariff_periods import (
    DemandPeriodSection,
    DemandRates,
    EnergyPeriodSection,
    EnergyRates,
    RatchetKeys,
    demand_charges,
)
from controller.errors import InputError
from controller.market.tariff import ALL_HOURS, DemandCharge, Tariff
from controller.market.tariff.cycles import LONGEST_CYCLE_DAYS, SHORTEST_CYCLE_DAYS, Cycles
from controller.market.tariff.tariff import EnergyPeriod

FixedRates = Annotated[dict[Effective, Annotated[float, quantity("USD", "450 USD")]], *DATED]
GasPrice = Annotated[float, quantity("USD/kWh", "5.40 USD/MMBtu", "gas"), Field(ge=0)]
GasCarbon = Annotated[float, quantity("kg/kWh", "53 kg/MMBtu", "gas"), Field(ge=0)]


def _market_or_price(value: Any) -> Any:
    if not isinstance(value, str) or any(map(str.isdigit, value)):
        return value
    if value.strip().lower() != "market":
        raise InputError(f'"{value}" is neither a price, with its number and unit, nor "market"')
    return "market"


ExportPrice = Annotated[
    Annotated[EnergyRates, Tag(PRICED)] | Annotated[Literal["market"], Tag("market")],
    Discriminator(lambda value: "market" if value == "market" else PRICED),
    BeforeValidator(_market_or_price),
]


class TariffSection(RatchetKeys):
    urdb: FilePath | None = None
    """A Utility Rate Database record, to use in place of keys for its prices and periods."""
    energy_price: EnergyRates | None = None
    """Without it, prices come from the data or over MQTT. Each price in this section may be one
    quantity, or a table of prices that each apply from their month or day until the next."""
    energy_periods: tuple[EnergyPeriodSection, ...] = ()
    """The first period that matches sets the price, or else `energy_price` does."""
    add_market_price: StrictBool = False
    """Whether these prices cover delivery only, so that the market price is added to them."""
    export_price: ExportPrice | None = None
    """What exports earn: a price, or `"market"` for the market price without `energy_price`. By
    default they earn the price of imports."""
    prices_published: MinuteOfDay | None = None
    """When the market announces tomorrow's prices, on the site's clock. Backtests forecast the
    prices that are not yet announced. By default they are given all prices in advance."""
    real_time: StrictBool = False
    """Whether the bill is settled at a real-time `price`, so that plans have only `day_ahead`."""
    demand_charge: DemandRates = Field(default_factory=dict)
    demand_periods: tuple[DemandPeriodSection, ...] = ()
    holidays: Holidays = ()
    """Names of US federal holidays, or dates. Periods count them as weekends."""
    fixed_charge: FixedRates = Field(default_factory=dict)
    """Charged once on each bill."""
    fixed_daily_charge: FixedRates = Field(default_factory=dict)
    meter_read_day: Annotated[Count, Field(le=28)] | None = None
    """The day of the month on which each billing cycle starts; by default the first."""
    meter_reads: tuple[Day, ...] = ()
    """The read dates, in place of `meter_read_day`. Outside them, the nearest one's day repeats."""
    meter_minutes: Literal[5, 10, 15, 30, 60] | None = None
    """The interval over which the meter averages demand; by default the step."""
    gas_price: GasPrice | None = None
    """For each unit of heat, such as a therm, or of volume: Mcf, Ccf or m3."""
    carbon_price: Annotated[float, quantity("USD/kg", "50 USD/tonne"), Field(ge=0)] = 0.0
    gas_carbon: GasCarbon = Tariff.gas_carbon

    _record_text: str = PrivateAttr("")
    _record: UtilityRate | None = PrivateAttr(None)

    @property
    def record(self) -> UtilityRate | None:
        return self._record

    @property
    def record_text(self) -> str:
        return self._record_text

    @model_validator(mode="after")
    def _is_consistent(self, info: ValidationInfo) -> Self:
        if self.urdb:
            if (currency := units_of(info).currency) != "USD":
                raise InputError(
                    f"urdb: a rate record is in USD, but the site's currency is {currency}. "
                    "Write the prices as keys of [tariff] instead"
                )
            self._record_text = (info.context or {}).get("rate_record") or read_text(self.urdb)
            try:
                self._record = parse_rate(self._record_text, self.holidays)
            except InputError as error:
                raise InputError(f"urdb: {self.urdb}: {error}") from error
            self._refuse_repeats(self._record.tariff)
        if self.energy_periods and self.energy_price is None:
            raise InputError("energy_periods need energy_price, the price at all other times")
        if self.tariff().energy_price is None and self.add_market_price:
            raise InputError(
                "add_market_price needs energy_price. The market's alone is the default"
            )
        if not self.tariff().uses_market and (self.real_time or self.prices_published is not None):
            key = "real_time" if self.real_time else "prices_published"
            raise InputError(
                f"{key} is about market prices, but this tariff sets all of its own. Delete "
                f'{key}, or use the market with add_market_price = true or export_price = "market"'
            )
        return self

    def _refuse_repeats(self, record: Tariff) -> None:
        flat, *timed = record.demand_charges
        has_fixed = bool(record.monthly_charge.changes or record.daily_charge.changes)
        has = dict.fromkeys(("energy_price", "energy_periods"), bool(record.energy_price))
        has |= {"demand_charge": any(flat.rate.prices), "demand_periods": bool(timed)}
        has |= dict.fromkeys(("fixed_charge", "fixed_daily_charge"), has_fixed)
        if twice := [key for key in has if has[key] and getattr(self, key)]:
            raise InputError(f"{twice[0]} contradicts urdb, whose record has its own. Keep one")

    def _cycles(self) -> Cycles:
        if self.meter_read_day and self.meter_reads:
            raise InputError("meter_read_day and meter_reads contradict each other. Keep one")
        reads = sorted(self.meter_reads)
        for earlier, later in pairwise(reads):
            if not SHORTEST_CYCLE_DAYS <= (days := (later - earlier).days) <= LONGEST_CYCLE_DAYS:
                raise InputError(
                    f"meter_reads has {days} days from {earlier} to {later}, but a cycle has "
                    f"{SHORTEST_CYCLE_DAYS} to {LONGEST_CYCLE_DAYS}. List every reading, once"
                )
        return Cycles(tuple(reads) or (Cycles.reads[0].replace(day=self.meter_read_day or 1),))

    def tariff(self) -> Tariff:
        base = self._record.tariff if self._record else Tariff()
        flat, *timed = base.demand_charges
        flat = DemandCharge(ALL_HOURS, rate(self.demand_charge)) if self.demand_charge else flat
        periods = tuple(
            EnergyPeriod(p.name or f"energy_periods[{n}]", rate(p.price), p.period(self.holidays))
            for n, p in enumerate(self.energy_periods, 1)
        )
        flat = self.ratcheted(flat)
        own_charges = demand_charges(self.demand_periods, self.holidays)
        monthly, daily = self.fixed_charge, self.fixed_daily_charge
        export = self.export_price
        return replace(
            base,
            demand_charges=(flat, *timed, *own_charges),
            energy_price=rate(self.energy_price) if self.energy_price else base.energy_price,
            energy_periods=periods or base.energy_periods,
            adds_market_price=self.add_market_price,
            export_price=rate(export) if isinstance(export, dict) else export,
            published_minute=self.prices_published,
            is_real_time=self.real_time,
            cycles=self._cycles(),
            monthly_charge=rate(monthly) if monthly else base.monthly_charge,
            daily_charge=rate(daily) if daily else base.daily_charge,
            gas_price=self.gas_price or 0.0,
            carbon_price=self.carbon_price,
            gas_carbon=self.gas_carbon,
            meter_minutes=self.meter_minutes or base.meter_minutes,
            caveats=tuple(c for c in base.caveats if not (self.ratchet and "ratchet" in c)),
        )
