"""One month's charges and programme payments, from readings that may have gaps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from controller.calendar import DAY, Array, Timeline, month_of, month_span
from controller.market.account import Account
from controller.market.bills import MonthBill, monthly_bills
from controller.market.grid_record import GridRecord
from controller.market.programs.cbp.settlement import SettledBid, bids_among
from controller.market.programs.events import Breach, Event
from controller.market.programs.interface import settle_all
from controller.market.programs.settling import Ledger, Settlement
from controller.market.tariff.cycles import Span
from controller.market.tariff.peaks import PeakCorrection, PeakRecord
from controller.plant.loads import Conditions, column


@dataclass(frozen=True)
class BillingInputs:
    site: Account
    readings: pd.DataFrame
    """The `grid` column and, if available, `price`, `grid_peak`, `bridged`, `netted`, the loads
    from which the grid load can be estimated, and the points that the programmes read."""
    step_minutes: int
    events: Sequence[Event] = ()
    corrections: Sequence[PeakCorrection] = ()
    now: float = np.inf
    """Readings from this time on do not count as missing."""
    currency: str = "USD"

    def timeline(self, start: int, end: int) -> Timeline:
        count = (end - start) // (60 * self.step_minutes)
        return Timeline(start, count, self.step_minutes, self.site.timezone)

    def record(self, start: int, end: int) -> GridRecord:
        timeline = self.timeline(start, end)
        return GridRecord(
            self.site.plant, self.site.tariff, timeline, self.readings.reindex(timeline.index)
        )


@dataclass(frozen=True)
class MonthStatement:
    books: BillingInputs
    month: str

    @cached_property
    def cycle(self) -> Span:
        return self.books.site.tariff.cycles.of(self.month, self.books.site.timezone)

    @cached_property
    def timeline(self) -> Timeline:
        return self.books.timeline(self.cycle.start, self.cycle.end)

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return self.books.readings.reindex(self.timeline.index)

    @cached_property
    def grid_kw(self) -> Array:
        return column(self._frame, "grid")

    @cached_property
    def conditions(self) -> Conditions:
        """With the full prices of imports and exports."""
        return self.books.site.tariff.priced(self.timeline, Conditions.of(self._frame))

    @cached_property
    def _energy_usd(self) -> Array:
        """NaN where the reading or its price is unknown."""
        return self.conditions.energy_cost(self._priced_kw) * self.timeline.step_hours

    @cached_property
    def _priced_kw(self) -> Array:
        """An export at an unknown market price must not earn the import price in its place."""
        if self.books.site.tariff.export_price is None:
            return self.grid_kw
        is_unpriced = (self.grid_kw < 0) & np.isnan(self.conditions.export_price)
        return np.where(is_unpriced, np.nan, self.grid_kw)

    def _hours(self, chosen: np.ndarray) -> float:
        return float(chosen.sum()) * self.timeline.step_hours

    @property
    def missing_hours(self) -> float:
        return self._hours(np.isnan(self.grid_kw) & (self.timeline.instants < self.books.now))

    @property
    def bridged_hours(self) -> float:
        return self._hours(column(self._frame, "bridged") > 0)

    @property
    def unpriced_hours(self) -> float:
        return self._hours(np.isfinite(self.grid_kw) & np.isnan(self._energy_usd))

    @property
    def energy_kwh(self) -> float:
        return float(np.nansum(self.grid_kw)) * self.timeline.step_hours

    @property
    def exported_kwh(self) -> float:
        return float(np.abs(self.grid_kw[self.grid_kw < 0]).sum()) * self.timeline.step_hours

    @property
    def imported_kwh(self) -> float:
        return self.energy_kwh + self.exported_kwh

    @property
    def netted_kwh(self) -> float:
        """The energy that flowed each way within single intervals, and so cancelled out."""
        return float(np.nansum(column(self._frame, "netted"))) * self.timeline.step_hours

    @property
    def export_usd(self) -> float:
        """What exports earned. The bill's energy charge is net of it."""
        return float(np.nansum(-self._energy_usd[self.grid_kw < 0]))

    @cached_property
    def peaks(self) -> PeakRecord:
        """The record of peaks, from as far back as any ratchet looks."""
        books, tariff = self.books, self.books.site.tariff
        months = max(c.ratchet.lookback + 1 if c.ratchet else 0 for c in tariff.demand_charges)
        record = books.record(self.cycle.start - 31 * months * DAY, self.cycle.end)
        return record.peaks(books.corrections)

    @cached_property
    def bill(self) -> MonthBill:
        """The bill is for electricity only: gas is not metered, and carbon is not billed."""
        no_gas = np.zeros(self.timeline.count)
        (bill,) = monthly_bills(self.peaks, self.timeline, self.conditions, no_gas)
        return replace(bill, energy_usd=float(np.nansum(self._energy_usd)), carbon_usd=0.0)

    @property
    def fixed_usd(self) -> float:
        return self.books.site.tariff.fixed_usd(self.cycle)

    @cached_property
    def settlements(self) -> list[Settlement]:
        books, site = self.books, self.books.site
        if not site.programs:
            return []
        (start, end), margin = month_span(self.month, site.timezone), site.record_days * DAY
        record = books.record(start - margin, int(min(end + margin, books.now)))
        ledger = Ledger(record, books.events, site.tariff.cycles)
        return settle_all(site.programs, ledger, [self.month])

    @property
    def bid(self) -> SettledBid | None:
        return next(iter(bids_among(self.settlements)), None)

    @property
    def cbp_usd(self) -> float:
        return self.bid.payment_usd if self.bid else 0.0

    @property
    def programs_usd(self) -> float:
        """What the other programmes pay, less what they charge."""
        return sum((s.payment_usd for s in self.settlements if s is not self.bid), 0.0)

    @property
    def total_usd(self) -> float:
        return self.bill.total_usd + self.fixed_usd - self.cbp_usd - self.programs_usd

    @cached_property
    def breaches(self) -> list[Breach]:
        site = self.books.site
        found = (b for p in site.programs for b in p.breaches(self.books.events, site.timezone))
        return [breach for breach in found if month_of(breach.day) == self.month]

    @property
    def is_over(self) -> bool:
        return self.cycle.end <= self.books.now

    @property
    def is_complete(self) -> bool:
        """Whether the month is final and no figure depends on an estimate."""
        holes = self.missing_hours + self.bridged_hours + self.unpriced_hours
        is_unsure = any(billed.unknown_months for billed in self.bill.demand.values())
        is_final = self.is_over and all(settlement.is_final for settlement in self.settlements)
        return is_final and not holes and not is_unsure
