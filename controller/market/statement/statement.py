"""The statement of one or more months: its figures, its rows and its caveats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from controller.calendar import local_time
from controller.market.cbp.settlement import SettledMonth
from controller.market.statement.month import MonthStatement
from controller.market.tariff import ALL_HOURS
from controller.site import Site

_HOUR_FIELDS = (
    *("time", "baseline_kw", "adjustment", "grid_kw", "delivered_kw", "ratio"),
    *("payment_share", "payment_usd", "estimated", "baseline_days"),
)


def hour_rows(settled: SettledMonth | None, zone: str) -> list[dict[str, Any]]:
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
        "demand_usd": round(sum(month.bill.demand_usd for month in months), 2),
        "cbp_usd": round(sum(month.cbp_usd for month in months), 2),
        "total_usd": round(sum(month.total_usd for month in months), 2),
    }


def _reading_notes(month: MonthStatement) -> Iterator[str]:
    if hours := month.missing_hours:
        yield f"{hours:g} hours have no reading, and add nothing to the energy or the peak."
    if hours := month.bridged_hours:
        yield f"{hours:g} hours in short gaps were filled with a straight line."
    if hours := month.unpriced_hours:
        yield (
            f"{hours:g} hours have no price, and add nothing to the energy charge. Give --data "
            "with prices, or an energy_price in the site file."
        )
    for charge in month.books.site.tariff.demand_charges:
        if fixed := month.correction(charge):
            when = f"{local_time(fixed.until, month.timeline.zone):%d %b %H:%M}"
            yield f"the {charge.name} peak until {when} was corrected to {fixed.kw:,.0f} kW."
        if charge.rates and month.month < min(charge.rates):
            yield f"the site file has no {charge.name} demand charge this early, so none is billed."


def _programme_notes(month: MonthStatement) -> Iterator[str]:
    for breach in month.breaches:
        yield f"the event on {breach.day} {breach.reason}. Query it with the utility."
    if month.settlement is None:
        if month.called_hours:
            yield "there were events but no nomination. Add it to the site file, or give --bid."
        return
    if not month.called_hours:
        yield "no event is listed, so the nomination is paid in full."
    if unread := month.unread_hours:
        first = f"{local_time(unread[0], month.timeline.zone):%d %b %H:%M}"
        paid = "on the other hours" if month.settlement.hours else "in full until they are known"
        yield f"{len(unread)} event hours, from {first}, have no reading. It is paid {paid}."
    if estimated := sum(hour.is_estimated for hour in month.settlement.hours):
        yield (
            f"{estimated} event hours rest in part on estimated loads. Baselines need readings "
            "from about three weeks before an event."
        )


@dataclass(frozen=True)
class Statement:
    site: Site
    months: Sequence[MonthStatement]
    caveats: Sequence[str] = ()

    @property
    def notes(self) -> list[str]:
        monthly = (
            f"{month.month}: {text}"
            for month in self.months
            for text in (*_programme_notes(month), *_reading_notes(month))
        )
        return [*self.caveats, *monthly]

    @cached_property
    def _hours(self) -> list[dict[str, Any]]:
        zone = self.site.timezone
        return [row for month in self.months for row in hour_rows(month.settlement, zone)]

    def rows(self) -> pd.DataFrame:
        """The contents of `event_hours.csv`."""
        spelled = [row | {"baseline_days": " ".join(row["baseline_days"])} for row in self._hours]
        return pd.DataFrame(spelled, columns=list(_HOUR_FIELDS))

    @staticmethod
    def _month(month: MonthStatement) -> dict[str, Any]:
        settled, bill = month.settlement, month.bill
        return {
            **_money([month]),
            "energy_kwh": round(month.energy_kwh, 1),
            "peaks_kw": {name: round(kw, 1) for name, kw in bill.peaks_kw.items()},
            "demand_charges_usd": {n: round(usd, 2) for n, usd in bill.demand_charges_usd.items()},
            "nomination_kw": settled.nomination_kw if settled else 0.0,
            "payment_share": round(settled.share, 4) if settled else None,
            "complete": month.is_complete,
        }

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        return {
            "site": self.site.name,
            **_money(self.months),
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
