"""From a record to the parts of a tariff."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime

import numpy as np

from adapters.files.urdb.caveats import tier_caveats, unread_caveats
from adapters.files.urdb.record import Record, is_blank, parse_record
from controller.calendar import Ints, Mask
from controller.market.programs.coincident_peak.program import CoincidentPeak
from controller.market.programs.coincident_peak.seasons import PeakRules
from controller.market.tariff import ALL_HOURS, DemandCharge, Tariff
from controller.market.tariff.demand import Ratchet
from controller.market.tariff.periods import ALL_MONTHS, WEEKDAYS, WEEKENDS, Period, Window
from controller.market.tariff.rates import Rate
from controller.market.tariff.tariff import EnergyPeriod
from controller.plant.validity import runs

_KW_PER_UNIT = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
_METER_MINUTES = (5, 10, 15, 30, 60)
Holidays = tuple[str | date, ...]


@dataclass(frozen=True)
class UtilityRate:
    title: str
    """The utility, the rate and its dates."""
    tariff: Tariff
    programs: tuple[CoincidentPeak, ...]


def _period(weekday: Mask, weekend: Mask, holidays: Holidays) -> Period:
    """Each mask says, by month and hour, whether the period applies."""
    months: dict[tuple[tuple[int, int], frozenset[int]], set[int]] = {}
    for days, table in ((WEEKDAYS, weekday), (WEEKENDS, weekend)):
        for month, hours in enumerate(table, 1):
            for first, after in zip(*runs(hours), strict=True):
                months.setdefault(((60 * int(first), 60 * int(after)), days), set()).add(month)
    return Period(tuple(Window(*key, frozenset(own)) for key, own in months.items()), holidays)


def _day(record: Record, name: str) -> date | None:
    value = record.get(name)
    with suppress(ValueError, TypeError, OverflowError, OSError):
        if isinstance(value, str) and not value.isdigit():
            return date.fromisoformat(value[:10])
        seconds = float(value)
        return datetime.fromtimestamp(seconds / (1000 if seconds > 1e11 else 1), UTC).date()
    return None


@dataclass
class _Reader:
    record: Record
    holidays: Holidays
    caveats: list[str] = field(default_factory=list)

    def prices(self, name: str) -> list[float]:
        """Each period's price, including its adjustment."""
        periods = self.record.structure(name)
        self.caveats += tier_caveats(self.record, name, periods)
        last = [tiers[-1] if tiers else {} for tiers in periods]
        return [sum(self.record.number(name, t.get(key)) for key in ("rate", "adj")) for t in last]

    def demand_prices(self, name: str, unit_field: str) -> tuple[list[float], bool]:
        """Returns the prices in USD per kW, and whether they are daily."""
        prices, unit = self.prices(name), self.record.text(unit_field) or "kW"
        measure, _, per = unit.lower().partition(" ")
        if any(prices) and (measure not in _KW_PER_UNIT or per not in ("", "daily")):
            problem = f'is "{unit}", not kW, kVA or hp, or one of them daily'
            raise self.record.error(unit_field, problem)
        if any(prices) and measure == "kva":
            self.caveats.append(f"bills demand in {unit}. The power factor is taken to be 1.")
        if any(prices) and per:
            self.caveats.append(f"bills demand in {unit}, which is taken to be each day's peak.")
        if min(prices, default=0.0) < 0:
            self.caveats.append(f"has a demand credit in {name}, which is not modelled or paid.")
        return [max(price, 0.0) / _KW_PER_UNIT.get(measure, 1.0) for price in prices], bool(per)

    def schedules(self, kind: str, periods: int) -> tuple[Ints, Ints]:
        weekday = self.record.schedule(f"{kind}weekdayschedule", periods)
        weekend = self.record.schedule(f"{kind}weekendschedule", periods)
        note = "lists no holidays, which most utilities bill as weekends. Add yours to [tariff]."
        if (weekday != weekend).any() and not self.holidays and note not in self.caveats:
            self.caveats.append(note)
        return weekday, weekend

    def energy(self) -> tuple[Rate | None, tuple[EnergyPeriod, ...]]:
        """The period with the most hours gives the default price, used outside the others."""
        if not (prices := self.prices("energyratestructure")):
            return None, ()
        weekday, weekend = self.schedules("energy", len(prices))
        fuel = self.record.by_month("fueladjustmentsmonthly") or [0.0] * 12
        rates = [replace(Rate.flat(price), by_month=tuple(fuel)) for price in prices]
        used, hours = np.unique([weekday, weekend], return_counts=True)
        usual = used[hours.argmax()]
        others = []
        for n in used[used != usual]:
            period = _period(weekday == n, weekend == n, self.holidays)
            others.append(EnergyPeriod(f"period_{n}", rates[n], period))
        return rates[usual], tuple(others)

    def timed_demand(self) -> Iterator[DemandCharge]:
        prices, is_daily = self.demand_prices("demandratestructure", "demandrateunit")
        if any(prices):
            weekday, weekend = self.schedules("demand", len(prices))
            for n in (n for n in np.unique([weekday, weekend]) if prices[n]):
                period = _period(weekday == n, weekend == n, self.holidays)
                yield DemandCharge(f"period_{n}", Rate.flat(prices[n]), period, is_daily)

    def flat_demand(self) -> Iterator[DemandCharge]:
        prices, is_daily = self.demand_prices("flatdemandstructure", "flatdemandunit")
        rate = Rate()
        if any(prices):
            months = self.record.schedule("flatdemandmonths", len(prices), (12,))
            rate = Rate.monthly([prices[period] for period in months])
        ratchet = self.ratchet()
        if ratchet and (is_daily or not any(prices)):
            self.caveats.append(
                "has a demand ratchet, but no flat monthly demand charge for it to act on, so it "
                "is not modelled."
            )
        if is_daily and any(prices):
            yield from (DemandCharge(), DemandCharge("daily", rate, is_daily=True))
        else:
            yield DemandCharge(ALL_HOURS, rate, ratchet=ratchet if any(prices) else None)

    def ratchet(self) -> Ratchet | None:
        record, reach = self.record, int(self.record.amount("lookbackrange"))
        flags, share = record.by_month("lookbackmonths"), record.amount("lookbackpercent")
        shares = [share] * 12 if share else record.by_month("demandratchetpercentage") or []
        if share and not is_blank(record.fields.get("demandratchetpercentage")):
            self.caveats.append(
                "has two ratchets. Only lookbackpercent is modelled, not demandratchetpercentage."
            )
            record.get("demandratchetpercentage")
        if not any(shares):
            return None
        if not 0 <= min(shares) <= max(shares) <= 100 or not 0 <= reach <= 120:
            raise record.error("ratchet", "needs a share from 0 to 1, over at most 120 months")
        if not reach:
            self.caveats.append(
                f"does not say how far back its demand ratchet looks, so {Ratchet.lookback} "
                "months is assumed. [tariff.ratchet] replaces it."
            )
        scale = 100 if max(shares) > 1 else 1
        set_in = frozenset(month for month, flag in enumerate(flags or (), 1) if flag)
        fractions = tuple(share / scale for share in shares)
        return Ratchet(fractions, reach or Ratchet.lookback, set_in or ALL_MONTHS)

    def coincident(self) -> Iterator[CoincidentPeak]:
        prices, is_daily = self.demand_prices("coincidentratestructure", "coincidentrateunit")
        if any(prices) and is_daily:
            self.caveats.append(
                "has a daily coincident demand rate, which is not modelled or billed."
            )
        elif any(prices):
            self.caveats.append(
                "has a coincident demand rate, which is billed apart from the demand charges, on "
                "the site's load at the system's monthly peak. Steering by it needs the point "
                "system."
            )
            hours = self.record.schedule("coincidentrateschedule", len(prices))
            for n in (n for n in np.unique(hours) if prices[n]):
                name = "coincident_demand" + f"_{n}" * (len(prices) > 1)
                rules = PeakRules(_period(hours == n, hours == n, ()))
                yield CoincidentPeak(prices[n], rules, needs_points=False, name=name)

    def fixed(self) -> tuple[float, float]:
        """Returns the fixed charges in USD per month and USD per day."""
        usd = self.record.amount("fixedchargefirstmeter")
        monthly = self.record.amount("fixedmonthlycharge")
        unit = self.record.text("fixedchargeunit").lower() or "$/month"
        by_unit = {"$/month": (usd, 0.0), "$/day": (0.0, usd), "$/year": (usd / 12, 0.0)}
        if usd and unit not in by_unit:
            problem = f'is "{unit}", not one of {", ".join(by_unit)}'
            raise self.record.error("fixedchargeunit", problem)
        return by_unit[unit] if usd else (monthly, 0.0)

    def meter_minutes(self) -> int | None:
        minutes = self.record.amount("demandwindow")
        if minutes and minutes not in _METER_MINUTES:
            self.caveats.append(f"averages demand over {minutes:g} minutes, which is not modelled.")
        return int(minutes) if minutes in _METER_MINUTES else None


def parse_rate(text: str, holidays: Holidays = ()) -> UtilityRate:
    """Errors call the record "it", and caveats call it "the rate record"."""
    record = parse_record(text)
    reader = _Reader(record, holidays)
    (price, periods), (monthly, daily) = reader.energy(), reader.fixed()
    charges, programs = (*reader.flat_demand(), *reader.timed_demand()), tuple(reader.coincident())
    minutes = reader.meter_minutes()
    first, last = _day(record, "startdate"), _day(record, "enddate")
    if price is None:
        reader.caveats.append("has no energy rates. They come from [tariff], or else the market.")
    if last:
        reader.caveats.append(f"ended on {last}, but its prices are used for every date.")
    caveats = (f"The rate record {text}" for text in (*reader.caveats, *unread_caveats(record)))
    tariff = Tariff(
        demand_charges=charges,
        energy_price=price,
        energy_periods=periods,
        monthly_charge=Rate.flat(monthly) if monthly else Rate(),
        daily_charge=Rate.flat(daily) if daily else Rate(),
        meter_minutes=minutes,
        caveats=tuple(dict.fromkeys(caveats)),
    )
    names = (record.text("utility"), record.text("name"), f"from {first}" if first else "")
    return UtilityRate(", ".join(filter(None, names)) or "an unnamed rate", tariff, programs)
