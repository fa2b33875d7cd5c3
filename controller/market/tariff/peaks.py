"""Finds the peaks in a record of grid load, and calculates their demand charges."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.calendar import Array, Timeline
from controller.market.tariff.cycles import Span, month_count, month_named
from controller.market.tariff.demand import ALL_HOURS, DemandCharge
from controller.market.tariff.tariff import Tariff

# A month with fewer readings than this may well have had a higher peak.
_MIN_READ_SHARE = 0.5
_YEAR = 12


@dataclass(frozen=True)
class PeakCorrection:
    """The month's peak before `until` was `kw`, whatever the record says."""

    until: int
    kw: float
    charge: str = ALL_HOURS


@dataclass(frozen=True)
class EarlierPeaks:
    """One charge's monthly peaks over its ratchet's lookback, and over at least a year."""

    kw: dict[str, float]
    unknown: tuple[str, ...] = ()
    """The months that have no entered peak and too few readings."""


def as_corrections(
    tariff: Tariff, by_charge: Mapping[str, EarlierPeaks], zone: str
) -> list[PeakCorrection]:
    """Express earlier peaks as corrections, for a record that does not reach back to them."""
    return [
        PeakCorrection(tariff.cycles.of(month, zone).end - 1, kw, name)
        for name, earlier in by_charge.items()
        for month, kw in earlier.kw.items()
        if kw
    ]


@dataclass(frozen=True)
class BilledDemand:
    peak_kw: float
    billed_kw: float
    """A ratchet can raise this above the peak. For a daily charge it sums the days' peaks."""
    usd: float
    unknown_months: tuple[str, ...] = ()
    """The months that the ratchet looks back on but whose peaks are unknown."""


@dataclass(frozen=True)
class PeakRecord:
    tariff: Tariff
    timeline: Timeline
    grid_kw: Array
    meter_peak_kw: Array | None = None
    """The highest reading within each interval, where the meter's own are shorter."""
    corrections: Sequence[PeakCorrection] = ()
    """If two apply to the same charge and span, the later in this sequence wins."""

    @cached_property
    def demand_kw(self) -> Array:
        metered = self.tariff.metered(self.timeline, self.grid_kw)
        return metered if self.meter_peak_kw is None else np.fmax(metered, self.meter_peak_kw)

    def correction(self, charge: DemandCharge, span: Span) -> PeakCorrection | None:
        own = (c for c in reversed(self.corrections) if c.charge == charge.name)
        return next((c for c in own if span.start <= c.until < span.end), None)

    def uncorrected(self, charge: DemandCharge, span: Span) -> tuple[PeakCorrection, Timeline]:
        """The span's starting peak (its correction, or zero), and the intervals after it."""
        since = self.correction(charge, span) or PeakCorrection(span.start, 0.0)
        return since, self.timeline.within(since.until, span.end)

    def demand_in(self, part: Timeline) -> Array:
        return self.demand_kw[self.timeline.rows_of(part)]

    def peak_kw(self, charge: DemandCharge, span: Span) -> float:
        since, rest = self.uncorrected(charge, span)
        demand = self.demand_in(rest)[charge.period.covers(rest)]
        return float(np.fmax.reduce(demand, initial=since.kw))

    def earlier_peaks(self, charge: DemandCharge, month: str) -> EarlierPeaks:
        """The peaks before `month`. A peak entered from a bill takes priority over the record."""
        found, unknown, count = {}, [], month_count(month)
        reach = max(charge.ratchet.lookback, _YEAR) if charge.ratchet else 0
        for name in map(month_named, range(count - reach, count)):
            if name in charge.past_peaks_kw:
                found[name] = charge.past_peaks_kw[name]
                continue
            cycle = self.tariff.cycles.of(name, self.timeline.zone)
            since, rest = self.uncorrected(charge, cycle)
            found[name] = self.peak_kw(charge, cycle)
            read = np.isfinite(self.demand_in(rest)).sum() * rest.step_seconds
            known_seconds = read + since.until - cycle.start
            is_read = known_seconds >= _MIN_READ_SHARE * (cycle.end - cycle.start)
            if not is_read and charge.period.is_in_season(cycle.days).any():
                unknown.append(name)
        return EarlierPeaks(found, tuple(unknown))

    def billed(self, charge: DemandCharge, cycle: Span) -> BilledDemand:
        spans = charge.spans(cycle)
        peaks = billed = np.array([self.peak_kw(charge, span) for span in spans])
        unknown: tuple[str, ...] = ()
        if ratchet := charge.ratchet:
            earlier = self.earlier_peaks(charge, cycle.month)
            billed = np.maximum(peaks, ratchet.floor_kw(cycle.month, earlier.kw))
            unknown = tuple(m for m in earlier.unknown if ratchet.share(cycle.month, m))
        usd = float(billed @ [charge.price(span) for span in spans])
        return BilledDemand(float(peaks.max()), float(billed.sum()), usd, unknown)
