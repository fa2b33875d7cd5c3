"""The default policy's CBP rows: events that were called, and events that may be.

A day in the horizon that will more likely than not be called is planned as an event. Every other
open day only asks for a baseline high enough to deliver on it, should it be called. Where notice
comes on the day itself, the next open day is also planned as an event, at its odds, which keeps
the charge for it.
"""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from itertools import product

import numpy as np

from controller.calendar import DAY, HOUR, Array, Mask, local_time, month_at, month_number, month_of
from controller.market.programs.cbp.event_odds import (
    DayLoads,
    day_loads,
    expected_calls,
    hour_chances,
)
from controller.market.programs.cbp.expected_payment import ExpectedPayment
from controller.market.programs.cbp.rules import CbpRules
from controller.market.programs.cbp.season import season_around
from controller.market.programs.deliveries import Deliveries, joined
from controller.market.programs.events import event_hours
from controller.market.programs.planning import PlanView
from controller.market.programs.rows import Rows

# A shortfall at the payment cliff costs about 3.5 times as much per kW as one on the slope. A site
# is judged by its worst hour, so the cliff is priced far higher once an event is called.
UNCALLED_STEEPNESS, CALLED_STEEPNESS = 3.5, 22.0
# A peak cannot be undone, so it pays to wait for a hot day if forecasts will give warning of it.
# Days beyond the horizon get the first weight if forecasts are perfect, and the second once they
# leave half of the variance between days unexplained.
FAR_WEIGHTS = (0.08, 0.9)
LIKELY = 0.5
_PLANNED_HOUR_CHANCE = 0.3
_NEGLIGIBLE_SHARE = 0.01
_MONTH_DAYS = 32


@dataclass(frozen=True)
class _Candidate:
    """Days that may still be called, and that share one set of rows."""

    days: list[int]
    month: str
    calls: float
    """The expected number of events on these days."""
    least_kw: Array
    sigma: Array
    is_near: bool


def _running_kw(view: PlanView) -> Array:
    """The past week's highest load, or without a record, that of a plant with no tanks."""
    week = view.record.measured_kw[-7 * DAY // view.timeline.step_seconds :]
    highest = np.fmax.reduce(week, initial=np.nan)
    return view.natural_kw if np.isnan(highest) else np.full(view.timeline.count, highest)


class _Readiness:
    def __init__(self, view: PlanView, program: CbpRules) -> None:
        self.view, self.program = view, program
        horizon = view.timeline
        self.called_hours = event_hours(program.own(view.events), horizon.zone)
        times = [local_time(hour, horizon.zone) for hour in self.called_hours]
        called_days = frozenset(time.date() for time in times)
        days_back = _MONTH_DAYS + program.record_days
        self.season = season_around(program, horizon, called_days, days_back)
        self.is_beyond = self.season.starts[:, -1] + HOUR > horizon.end
        self.chances = hour_chances(program, times)
        called = Counter(month_of(time.date()) for time in times)
        self.calls = expected_calls(program, self.season, called)
        net_kw = view.conditions.electric - view.conditions.solar
        shedding_kw = view.lowest_kw(net_kw, self.chances.sum())
        self.payment = ExpectedPayment(program, _running_kw(view), shedding_kw)
        self.hour_prices = {
            month: program.net_price(month) / max(called[month] + more * self.chances.sum(), 1)
            for month, more in self.calls.items()
        }

    def deliveries(self) -> Deliveries:
        program, same_day = self.program, self.program.notice.is_same_day
        hours = program.paid_hours(self.called_hours, self.view.timeline)
        candidates = self._candidates() if program.raise_baseline or same_day else []
        near = [candidate for candidate in candidates if candidate.is_near]
        planned = [p for p in near if p.calls > LIKELY or (same_day and p is near[0])]
        is_skipped = self.season.is_event.copy()
        for day in self.view.event_days.intersection(self.season.days):
            is_skipped[self.season.days.index(day)] = True
        # Without a call the plant will not shed, so such a day stays in later baselines.
        is_skipped[[p.days[0] for p in planned if not same_day]] = True
        parts = [self._planned(planned)] if planned else []
        days = {candidate.days[0] for candidate in planned}
        if program.raise_baseline and (others := [p for p in candidates if p.days[0] not in days]):
            parts.append(self._baseline_only(others, is_skipped))
        return joined([self._called(hours), *parts] if hours or not parts else parts)

    def _rows(self, hours: list[int], skipped: frozenset[date]) -> Rows:
        view, program = self.view, self.program
        return view.grid.deliveries(
            program.baseline, hours, skipped, view.natural_kw, may_raise=program.raise_baseline
        )

    def _called(self, hours: list[int]) -> Deliveries:
        horizon, rows = self.view.timeline, self._rows(hours, self.view.event_days)
        months = [month_at(hour, horizon.zone) for hour in hours]
        leads = [max(hour - horizon.start, 0) // horizon.step_seconds for hour in hours]
        nominated = np.array([self.program.nomination(month) for month in months])
        price = np.array([self.hour_prices[month] for month in months])
        sigma = self.view.errors.electric_sigma[leads]
        return self.payment.of(rows, nominated, price, sigma, CALLED_STEEPNESS)

    def _candidates(self) -> list[_Candidate]:
        if not any(self.calls.values()):
            return []
        loads = day_loads(self.view, self.season, self.chances)
        if not loads.is_known.any():
            return []
        months = (month for month, calls in self.calls.items() if calls)
        return [candidate for month in months for candidate in self._candidates_in(month, loads)]

    def _candidates_in(self, month: str, loads: DayLoads) -> list[_Candidate]:
        is_open = self.season.is_open & self.season.months[month]
        share = self.calls[month] / np.count_nonzero(is_open)
        odds = loads.call_chances(share)
        near = np.flatnonzero(is_open & loads.is_known)
        far = np.flatnonzero(is_open & self.is_beyond)
        # The odds are scaled so that they add up to the month's expected calls.
        total = max(odds[near].sum() + share * far.size, 1e-9)
        scale = min(self.calls[month] / total, 1 / odds[near].max(initial=1e-9))
        candidates = [
            _Candidate([d], month, scale * odds[d], loads.least_kw[d], loads.least_sigma[d], True)
            for d in near.tolist()
        ]
        if month not in self.view.timeline.months:
            far = far[: self.program.baseline.days]
        if not far.size:
            return candidates
        least, sigma = loads.on_called_day(odds)
        unforeseen = (loads.heat_sigma[loads.is_known].max() / loads.heat_spread) ** 2
        weight = scale * share * float(np.interp(unforeseen, (0, 1 / 2), FAR_WEIGHTS))
        return [
            *candidates,
            _Candidate(far.tolist(), month, weight * far.size, least, sigma, False),
        ]

    def _priced(self, candidates: list[_Candidate], rows: Rows, kept: Mask) -> Deliveries:
        """`kept` says which of the candidates' programme hours `rows` holds."""
        nominated = np.array([self.program.nomination(p.month) for p in candidates])
        nominated = np.broadcast_to(nominated[:, None], kept.shape)
        sigma = np.array([candidate.sigma for candidate in candidates])
        price = self._prices(candidates)
        return self.payment.of(rows, nominated[kept], price[kept], sigma[kept], UNCALLED_STEEPNESS)

    def _prices(self, candidates: list[_Candidate]) -> Array:
        return np.outer([p.calls * self.hour_prices[p.month] for p in candidates], self.chances)

    def _planned(self, candidates: list[_Candidate]) -> Deliveries:
        days = [candidate.days[0] for candidate in candidates]
        starts, horizon = self.season.starts[days], self.view.timeline
        kept = np.tile(self.chances > _PLANNED_HOUR_CHANCE, (len(days), 1))
        # An hour whose notice has passed will not be called.
        notice = self.program.notice
        kept[0] &= [notice.of(hour, horizon.zone) > horizon.start for hour in starts[0].tolist()]
        skipped = self.view.event_days | {self.season.days[day] for day in days}
        rows = self._rows(starts[kept].tolist(), skipped)
        return self._priced(candidates, rows, kept)

    def _baseline_shares(self, candidates: list[_Candidate], is_skipped: Mask) -> Array:
        """Each day's weight in each candidate's baseline. Days beyond the horizon will run under
        the same month's peak as those within it, so those stand in for them."""
        season = self.season
        baselines = season.baselines(is_skipped, self.program.baseline)
        shares = np.array([baselines[p.days].sum(axis=0) / len(p.days) for p in candidates])
        is_ahead = season.starts[:, 0] >= self.view.timeline.start
        for month, kind in product(self.view.timeline.months, season.kinds):
            in_month = season.months[month] & kind
            stand_ins = in_month & is_ahead & ~self.is_beyond & ~is_skipped
            if count := np.count_nonzero(stand_ins):
                shares += np.outer(shares @ (in_month & self.is_beyond), stand_ins / count)
        return np.where(self.is_beyond, 0.0, shares)

    def _baseline_only(self, candidates: list[_Candidate], is_skipped: Mask) -> Deliveries:
        shares = self._baseline_shares(candidates, is_skipped)
        least = np.array([candidate.least_kw for candidate in candidates])
        nominated = np.array([self.program.nomination(p.month) for p in candidates])
        full = self.program.full_ratio * nominated
        # Days without a stand-in are assumed to have just enough load for a full delivery.
        elsewhere = (1 - shares.sum(axis=1)) * (least @ self.chances / self.chances.sum() + full)
        is_ahead = self.season.starts + HOUR > self.view.timeline.start
        matters = self._prices(candidates) > _NEGLIGIBLE_SHARE * max(self.hour_prices.values())
        kept = matters & (shares @ is_ahead > 0)
        candidate, hour = np.nonzero(kept)
        used = shares.any(axis=0)
        starts, clock_hours = self.season.starts[used].T[hour], self.program.hours[0] + hour
        rows = self.view.grid.means(starts, clock_hours, shares[:, used][candidate])
        known = rows.known_kw + (elsewhere[:, None] - least)[kept]
        return self._priced(candidates, Rows(rows.weights, known), kept)


def default_deliveries(view: PlanView, program: CbpRules) -> Deliveries:
    """Months that have different programme hours get separate rows."""
    bids: dict[tuple[int, ...], dict[str, float]] = {}
    for month, kw in program.nominations.items() if program.hours_by_month else ():
        own = program.in_month(month_number(month))
        bids.setdefault((*own.hours, *own.assumed_hours), {})[month] = kw
    parts = [replace(program.in_month(month_number(min(b))), nominations=b) for b in bids.values()]
    return joined([_Readiness(view, part).deliveries() for part in parts or [program]])
