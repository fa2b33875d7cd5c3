"""One month's charges and CBP payment, from readings that may have holes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from controller.calendar import DAY, Array, Timeline, month_of, month_span
from controller.market.bills import MonthBill, monthly_bills
from controller.market.cbp.events import Event, event_hours
from controller.market.cbp.limits import Breach, breaches
from controller.market.cbp.settlement import SettledMonth, settle
from controller.market.grid_record import GridRecord, intervals_of
from controller.market.tariff import DemandCharge
from controller.plant.loads import Conditions, column
from controller.site import Site
from controller.state import PeakCorrection, record_days


@dataclass(frozen=True)
class Books:
    """All that a statement is drawn from."""

    site: Site
    readings: pd.DataFrame
    """`grid`, and perhaps `price`, `grid_peak`, `bridged` and the loads to estimate it from."""
    step_minutes: int
    events: Sequence[Event] = ()
    corrections: Sequence[PeakCorrection] = ()

    def timeline(self, start: int, end: int) -> Timeline:
        count = (end - start) // (60 * self.step_minutes)
        return Timeline(start, count, self.step_minutes, self.site.timezone)


@dataclass(frozen=True)
class MonthStatement:
    books: Books
    month: str

    @cached_property
    def timeline(self) -> Timeline:
        return self.books.timeline(*month_span(self.month, self.books.site.timezone))

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return self.books.readings.reindex(self.timeline.index)

    @cached_property
    def grid_kw(self) -> Array:
        return column(self._frame, "grid")

    @cached_property
    def prices(self) -> Array:
        return self.books.site.tariff.energy_prices(self.timeline, column(self._frame, "price"))

    def _hours(self, chosen: np.ndarray) -> float:
        return float(chosen.sum()) * self.timeline.step_hours

    @property
    def missing_hours(self) -> float:
        return self._hours(np.isnan(self.grid_kw))

    @property
    def bridged_hours(self) -> float:
        return self._hours(column(self._frame, "bridged") > 0)

    @property
    def unpriced_hours(self) -> float:
        return self._hours(np.isfinite(self.grid_kw) & np.isnan(self.prices))

    @property
    def energy_kwh(self) -> float:
        return float(np.nansum(self.grid_kw)) * self.timeline.step_hours

    def correction(self, charge: DemandCharge) -> PeakCorrection | None:
        """As in the controller, the last one entered holds."""
        own = (c for c in reversed(self.books.corrections) if c.charge == charge.name)
        return next((c for c in own if self.timeline.start <= c.until < self.timeline.end), None)

    def _peak_kw(self, charge: DemandCharge) -> float:
        metered = self.books.site.tariff.metered(self.timeline, self.grid_kw)
        demand = np.fmax(metered, column(self._frame, "grid_peak"))
        since = self.correction(charge) or PeakCorrection(self.timeline.start, 0.0)
        counted = charge.period.covers(self.timeline) & (self.timeline.instants >= since.until)
        return float(np.fmax.reduce(demand[counted], initial=since.kw))

    @cached_property
    def bill(self) -> MonthBill:
        """Of electricity alone: the meter knows nothing of gas, and nobody bills the carbon."""
        tariff, no_gas = self.books.site.tariff, np.zeros(self.timeline.count)
        conditions = Conditions.of(self._frame)
        (plain,) = monthly_bills(tariff, self.timeline, conditions, self.grid_kw, no_gas)
        peaks = {charge.name: self._peak_kw(charge) for charge in tariff.demand_charges}
        charges = {c.name: c.rate(self.month) * peaks[c.name] for c in tariff.demand_charges}
        return replace(plain, carbon_usd=0.0, peaks_kw=peaks, demand_charges_usd=charges)

    @cached_property
    def called_hours(self) -> list[int]:
        hours = event_hours(self.books.events, self.timeline.zone)
        return [hour for hour in hours if self.timeline.start <= hour < self.timeline.end]

    @property
    def unread_hours(self) -> list[int]:
        """Event hours without a reading, which no estimate can stand in for."""
        loads = self.grid_kw[intervals_of(self.timeline, np.array(self.called_hours, dtype=int))]
        return [h for h, kw in zip(self.called_hours, loads, strict=True) if np.isnan(kw).any()]

    @cached_property
    def settlement(self) -> SettledMonth | None:
        """None without a nomination."""
        books, site = self.books, self.books.site
        if site.cbp is None or not site.cbp.nomination(self.month):
            return None
        timeline = books.timeline(self.timeline.start - record_days(site) * DAY, self.timeline.end)
        filled = books.readings.reindex(timeline.index)
        read = filled.assign(grid=filled["grid"].mask(column(filled, "bridged") > 0))
        (settled,), (strict,) = (
            settle(site.cbp, GridRecord(site.plant, timeline, frame), books.events, [self.month])
            for frame in (filled, read)
        )
        unread = self.unread_hours
        hours = (
            replace(hour, is_estimated=same.is_estimated)
            for hour, same in zip(settled.hours, strict.hours, strict=True)
            if hour.start not in unread
        )
        return replace(settled, hours=tuple(hours))

    @property
    def cbp_usd(self) -> float:
        return self.settlement.payment_usd if self.settlement else 0.0

    @property
    def total_usd(self) -> float:
        return self.bill.total_usd - self.cbp_usd

    @cached_property
    def breaches(self) -> list[Breach]:
        site = self.books.site
        found = breaches(site.cbp, self.books.events, site.timezone) if site.cbp else []
        return [breach for breach in found if month_of(breach.day) == self.month]

    @property
    def is_complete(self) -> bool:
        """Whether every figure rests on readings alone."""
        hours = self.settlement.hours if self.settlement else ()
        holes = self.missing_hours + self.bridged_hours + self.unpriced_hours
        return not holes and not any(hour.is_estimated for hour in hours)
