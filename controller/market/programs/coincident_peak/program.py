"""charge = price * the site's load in each of the system's peaks

A plan pays that price in each interval, times the chance that it is a peak.
"""

from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import ClassVar

import numpy as np

from controller.calendar import DAY, HOUR, Array, Timeline, instant_of, local_time
from controller.market.programs.coincident_peak.odds import RECENT_DAYS, SystemDays, peak_chances
from controller.market.programs.coincident_peak.seasons import PeakRules, hour_table
from controller.market.programs.interface import Program
from controller.market.programs.planning import Call, PlanView, Terms
from controller.market.programs.settling import Ledger, Line, Outcome, Settlement
from controller.plant.loads import column
from controller.plant.validity import runs

_LABEL = "possible system peak"
_SILENCE = 3 * HOUR
# If less than this share of a season's system load is known, its true peak may be missing.
_MIN_KNOWN_SHARE = 0.99


@dataclass(frozen=True, kw_only=True)
class _ChanceTerms(Terms):
    chance_now: float

    def why_now(self, call: Call, until: str, grid_kw: Array) -> str:
        return f"this hour has a {self.chance_now:.0%} chance of being a system peak"


@dataclass(frozen=True)
class CoincidentPeak(Program):
    price: float
    """USD per kW, in each peak."""
    rules: PeakRules = field(default_factory=PeakRules)
    least_chance: float = 0.02
    """Hours with a lower chance are not priced, which limits the number of days of shedding."""

    is_voluntary: ClassVar[bool] = False
    points: ClassVar[tuple[str, ...]] = ("system", "system_forecast")

    @property
    def record_days(self) -> int:
        return max(31 * (self.rules.season_months - 1), RECENT_DAYS)

    def terms(self, view: PlanView) -> Terms:
        timeline, seasons = view.timeline, self.rules.seasons(view.timeline)
        past = view.record.timeline
        whole = replace(timeline, start=past.start, count=past.count + timeline.count)
        measured, published = column(view.record.frame, "system"), np.full(timeline.count, np.nan)
        if "system" in view.ahead:
            published = column(view.ahead, "system")
        has_no_data = np.isnan(np.append(measured, published)).all()
        if not seasons or (has_no_data and not self.needs_points):
            return Terms()
        if view.policy == "perfect_foresight":
            load, surcharge = np.append(measured, published), np.zeros(timeline.count)
            for start, end in (p for s in seasons for p in self.rules.peaks(whole, load, s)):
                surcharge += self.price * timeline.share_of(start, end) * HOUR / (end - start)
            return Terms(surcharge=surcharge)
        load = np.append(measured, np.full(timeline.count, np.nan))
        forecast = np.append(column(view.record.frame, "system_forecast"), published)
        chances = sum(self._chances(whole, timeline, load, forecast, season) for season in seasons)
        chances = np.where(chances >= self.least_chance, chances, 0.0)
        is_season_near = seasons[0][0] < timeline.start + DAY
        return _ChanceTerms(
            calls=self._calls(timeline, chances),
            surcharge=self.price * chances,
            warning=self._data_warning(timeline, measured, published) if is_season_near else "",
            chance_now=float(chances[0]),
        )

    def _chances(
        self,
        whole: Timeline,
        ahead: Timeline,
        load: Array,
        forecast: Array,
        season: tuple[int, int],
    ) -> Array:
        """For each interval of `ahead`, the chance that its hour is a peak of this season."""
        zone, now = ahead.zone, local_time(ahead.start, ahead.zone)
        first = min(local_time(season[0], zone).date(), now.date() - timedelta(days=RECENT_DAYS))
        count = (local_time(season[1], zone).date() - first).days
        hours = Timeline(start := instant_of(first, zone), (season[1] - start) // HOUR, 60, zone)
        may_peak = hours.between(*season) & self.rules.period.covers(hours)
        actual, expected = (
            np.log(hour_table(whole, np.where(kw > 0, kw, np.nan), first, count))
            for kw in (load, forecast)
        )
        today = (now.date() - first).days
        position = 24 * today + now.hour
        actual.ravel()[position:] = np.nan
        # Where no forecast is published, assume that today and tomorrow repeat the day before.
        for day in range(1, min(today + 2, count)):
            before = np.where(np.isnan(actual[day - 1]), expected[day - 1], actual[day - 1])
            expected[day] = np.where(np.isnan(expected[day]), before, expected[day])
        days = SystemDays(
            load=actual,
            forecast=expected,
            may_peak=hour_table(hours, may_peak.astype(float), first, count) > 0,
            is_weekend=(first.weekday() + np.arange(count)) % 7 >= 5,
            now=position,
        )
        by_hour = np.append(peak_chances(days, self.rules.count), 0.0)
        return np.asarray(by_hour.take(ahead.clock // HOUR - ahead.clock[0] // HOUR, mode="clip"))

    def _calls(self, timeline: Timeline, chances: Array) -> tuple[Call, ...]:
        edges, hours = np.append(timeline.instants, timeline.end).tolist(), timeline.clock // HOUR
        is_new_hour = np.diff(hours, prepend=-1) != 0
        return tuple(
            Call(self.name, _LABEL, edges[a], edges[b], float((chances * is_new_hour)[a:b].sum()))
            for a, b in zip(*runs(chances > 0), strict=True)
        )

    def _data_warning(self, timeline: Timeline, measured: Array, published: Array) -> str:
        if np.isnan(measured[-_SILENCE // timeline.step_seconds :]).all():
            return "The point system has no recent reading, so a system peak may be missed."
        if np.isnan(published[: _SILENCE // timeline.step_seconds]).all():
            return "The point system has no forecast, so each day is taken to be like the last."
        return ""

    def settle(self, ledger: Ledger, month: str) -> Settlement | None:
        """A peak is charged in the month that it falls in, though the utility bills it later."""
        record, span = ledger.record, ledger.month_reach(month)
        season, timeline = self.rules.season_of(month, ledger.zone), record.timeline
        if span is None or season is None:
            return None
        system, notes = column(record.frame, "system"), []
        known = np.isfinite(system[timeline.between(*season)]).sum() * timeline.step_seconds
        if not known:
            system = record.measured_kw
            notes = [
                f"the system's load is not known, so the {self.title} charge is taken at the "
                "site's own peak, which is the most that it can be. Give a system_mw column."
            ]
        elif known < _MIN_KNOWN_SHARE * (season[1] - season[0]):
            share = f"{known / (season[1] - season[0]):.0%}"
            notes = [
                f"the system's load is known for {share} of its season, so its peaks may change."
            ]
        peaks = [p for p in self.rules.peaks(timeline, system, season) if span[0] <= p[0] < span[1]]
        outcomes = []
        for start, end in peaks:
            rows = np.flatnonzero(timeline.between(start, end))
            loads, is_estimated = record.at(rows, timeline.minute_of_day[rows] // 60)
            kw = max(float(np.nan_to_num(loads.mean())), 0.0)
            usd = -self.price * kw
            outcomes.append(Outcome(start, end, kw, None, usd, bool(is_estimated.any())))
        if any(outcome.is_estimated for outcome in outcomes):
            notes.append("the site's load in a system peak has no reading, and is estimated.")
        kw, rate = (
            sum(outcome.load_kw for outcome in outcomes),
            f"{self.price:g} {self.currency}/kW",
        )
        lines = (Line(self.heading, f"{kw:,.0f} kW", rate, -self.price * kw),) if outcomes else ()
        return Settlement(
            self.name,
            self.title,
            month,
            lines,
            tuple(outcomes),
            notes=tuple(notes),
            is_final=not notes,
        )
