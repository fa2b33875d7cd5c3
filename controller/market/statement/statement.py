"""The statement of one or more months: its figures, its rows and its caveats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from controller.calendar import local_time
from controller.market.account import Account
from controller.market.programs.cbp.settlement import SettledBid
from controller.market.programs.settling import settlement_fields
from controller.market.statement.month import MonthStatement
from controller.market.statement.notes import bill_notes
from controller.market.tariff import ALL_HOURS

_HOUR_FIELDS = (
    *("time", "baseline_kw", "adjustment", "grid_kw", "delivered_kw", "ratio"),
    *("payment_share", "payment_usd", "estimated", "baseline_days"),
)


def hour_rows(settled: SettledBid | None, zone: str) -> list[dict[str, Any]]:
    if settled is None or not settled.hours:
        return []
    nominal_usd = settled.nomination_kw * settled.price / len(settled.hours)
    return [
        {
            "time": local_time(hour.start, zone).isoformat(),
            "baseline_kw": round(hour.baseline_kw, 1),
            "adjustment": round(hour.adjustment, 4),
            "grid_kw": round(hour.load_kw, 1),
            "delivered_kw": round(hour.delivered_kw, 1),
            "ratio": round(hour.ratio, 4),
            "payment_share": round(hour.share, 4),
            "payment_usd": round(nominal_usd * hour.share, 2),
            "estimated": hour.is_estimated,
            "baseline_days": [day.isoformat() for day in sorted(hour.baseline_days)],
        }
        for hour in settled.hours
    ]


def _money(months: Sequence[MonthStatement]) -> dict[str, float]:
    return {
        "energy_usd": round(sum(month.bill.energy_usd for month in months), 2),
        "export_usd": round(sum(month.export_usd for month in months), 2),
        "demand_usd": round(sum(month.bill.demand_usd for month in months), 2),
        "fixed_usd": round(sum(month.fixed_usd for month in months), 2),
        "cbp_usd": round(sum(month.cbp_usd for month in months), 2),
        "programs_usd": round(sum(month.programs_usd for month in months), 2),
        "total_usd": round(sum(month.total_usd for month in months), 2),
    }


def _exchanged(months: Sequence[MonthStatement]) -> dict[str, float]:
    return {
        "imported_kwh": round(sum(month.imported_kwh for month in months), 1),
        "exported_kwh": round(sum(month.exported_kwh for month in months), 1),
    }


def _export_notes(month: MonthStatement) -> Iterator[str]:
    if month.books.site.tariff.export_price is None and month.exported_kwh:
        yield (
            f"{month.exported_kwh:,.0f} kWh were exported, and earned {month.export_usd:,.2f} "
            f"{month.books.currency} at the import price. If the utility pays another price, set "
            "export_price under [tariff]."
        )
    elif month.books.site.tariff.export_price and month.netted_kwh:
        yield (
            f"{month.netted_kwh:,.1f} kWh were both delivered and received within the same "
            "interval, and were netted. A utility that prices each channel separately bills more."
        )


def _reading_notes(month: MonthStatement) -> Iterator[str]:
    if not month.is_over:
        yield "it is not over, so these are the figures so far."
    if hours := month.missing_hours:
        yield f"{hours:g} hours have no reading, and add nothing to the energy or the peak."
    if hours := month.bridged_hours:
        yield f"{hours:g} hours in short gaps were filled with a straight line."
    if hours := month.unpriced_hours:
        yield (
            f"{hours:g} hours have no price, and add nothing to the energy charge. Give --data "
            "with prices, or an energy_price in the site file."
        )
    tariff = month.books.site.tariff
    for charge in tariff.demand_charges:
        corrections = (month.peaks.correction(charge, s) for s in charge.spans(month.cycle))
        for fixed in filter(None, corrections):
            when = f"{local_time(fixed.until, month.timeline.zone):%d %b %H:%M}"
            yield f"the {charge.name} peak until {when} was corrected to {fixed.kw:,.0f} kW."
    yield from bill_notes(tariff, month.bill)


def _programme_notes(month: MonthStatement) -> Iterator[str]:
    for breach in month.breaches:
        yield f"the event on {breach.day} {breach.reason}. Query it with the utility."
    for settlement in month.settlements:
        yield from settlement.notes


@dataclass(frozen=True)
class Statement:
    site: Account
    months: Sequence[MonthStatement]
    caveats: Sequence[str] = ()

    @property
    def notes(self) -> list[str]:
        monthly = (
            f"{month.month}: {text}"
            for month in self.months
            for text in (*_programme_notes(month), *_export_notes(month), *_reading_notes(month))
        )
        return [*self.caveats, *self.site.tariff.caveats, *monthly]

    @cached_property
    def _hours(self) -> list[dict[str, Any]]:
        zone = self.site.timezone
        return [row for month in self.months for row in hour_rows(month.bid, zone)]

    def rows(self) -> pd.DataFrame:
        """The contents of `event_hours.csv`."""
        spelled = [row | {"baseline_days": " ".join(row["baseline_days"])} for row in self._hours]
        return pd.DataFrame(spelled, columns=list(_HOUR_FIELDS))

    @staticmethod
    def _month(month: MonthStatement) -> dict[str, Any]:
        settled, bill = month.bid, month.bill
        return {
            "start": month.cycle.first.isoformat(),
            "end": month.cycle.after.isoformat(),
            **_money([month]),
            "energy_kwh": round(month.energy_kwh, 1),
            **_exchanged([month]),
            "peaks_kw": {name: round(kw, 1) for name, kw in bill.peaks_kw.items()},
            "billed_kw": {name: round(d.billed_kw, 1) for name, d in bill.demand.items()},
            "demand_charges_usd": {n: round(usd, 2) for n, usd in bill.demand_charges_usd.items()},
            "nomination_kw": settled.nomination_kw if settled else 0.0,
            "payment_share": round(settled.share, 4) if settled else None,
            "programs": [settlement_fields(s, month.timeline.zone) for s in month.settlements],
            "complete": month.is_complete,
        }

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        return {
            "site": self.site.name,
            "currency": self.months[0].books.currency,
            **_money(self.months),
            **_exchanged(self.months),
            "worst_delivery": min((row["ratio"] for row in self._hours), default=None),
            "peak_kw": {m.month: round(m.bill.peaks_kw[ALL_HOURS], 1) for m in self.months},
            "months": {month.month: self._month(month) for month in self.months},
            "event_hours": self._hours,
            "outside_limits": [
                {"day": breach.day.isoformat(), "reason": breach.reason}
                for month in self.months
                for breach in month.breaches
            ],
            "notes": self.notes,
        }
