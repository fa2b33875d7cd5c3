"""The periods and ratchets of the `[tariff]` section."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adapters.site.fields import Count, DemandPrice, EnergyPrice, Month, Name, Power, Section, Share
from adapters.site.schedules import (
    DATED,
    EVERY_MONTH,
    Day,
    Effective,
    Holidays,
    Months,
    WindowSection,
    rate,
)
from controller.errors import InputError
from controller.market.tariff import ALL_HOURS, DemandCharge
from controller.market.tariff.demand import Ratchet
from controller.market.tariff.periods import Period

DemandRates = Annotated[dict[Effective, DemandPrice], *DATED]
EnergyRates = Annotated[dict[Effective, EnergyPrice], *DATED, Field(min_length=1)]


class RatchetSection(Section):
    share: Share
    """A month is billed for at least this share of the highest peak of the months before."""
    lookback_months: Annotated[Count, Field(le=120)] = Ratchet.lookback
    set_in: Months = EVERY_MONTH
    """The months whose peaks count."""
    applies_in: Months = EVERY_MONTH

    def ratchet(self) -> Ratchet:
        shares = tuple(self.share * (month in self.applies_in) for month in EVERY_MONTH)
        return Ratchet(shares, self.lookback_months, frozenset(self.set_in))


class RatchetKeys(Section):
    ratchet: RatchetSection | None = None
    past_peaks: dict[Month, Power] = Field(default_factory=dict)
    """Earlier months' peaks from the bills, for the ratchet. They replace the recorded peaks."""

    def ratcheted(self, charge: DemandCharge) -> DemandCharge:
        ratchet = self.ratchet.ratchet() if self.ratchet else charge.ratchet
        if self.past_peaks and not ratchet:
            raise InputError("past_peaks are used only by a ratchet. Add one, or delete them")
        if ratchet and (charge.is_daily or not any(charge.rate.prices)):
            raise InputError("a ratchet needs a monthly demand charge to act on")
        return replace(charge, ratchet=ratchet, past_peaks_kw=self.past_peaks)


class _PeriodSection(WindowSection):
    start: Day | None = None
    end: Day | None = None
    """The first day on which it no longer applies."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise InputError("end must be after start")
        return self

    def period(self, holidays: Holidays) -> Period:
        return Period(self.windows(), holidays, self.start or date.min, self.end or date.max)


class EnergyPeriodSection(_PeriodSection):
    name: Name | None = None
    price: EnergyRates


class DemandPeriodSection(RatchetKeys, _PeriodSection):
    name: Name
    """Tables that share a name and a charge are one period, with one peak."""
    charge: DemandRates
    per: Literal["month", "day"] = "month"

    def demand_charge(self, holidays: Holidays) -> DemandCharge:
        period, is_daily = self.period(holidays), self.per == "day"
        return self.ratcheted(DemandCharge(self.name, rate(self.charge), period, is_daily))


def demand_charges(
    sections: Sequence[DemandPeriodSection], holidays: Holidays
) -> list[DemandCharge]:
    found: dict[str, DemandCharge] = {}
    for section in sections:
        charge = section.demand_charge(holidays)
        if charge.name == ALL_HOURS:
            raise InputError(f'each of demand_periods needs a name other than "{ALL_HOURS}"')
        if first := found.get(charge.name):
            period = replace(charge.period, windows=(*first.period.windows, *charge.period.windows))
            charge = replace(charge, period=period)
            if charge != replace(first, period=replace(first.period, windows=period.windows)):
                raise InputError(
                    f'the demand_periods named "{charge.name}" may differ only in hours, days and '
                    "months. Give each different charge its own name"
                )
        found[charge.name] = charge
    return list(found.values())
