"""When to recommend a thermostat day, and what one does to the forecast."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Literal

import numpy as np
import pandas as pd

from controller.calendar import DAY, HOUR, instant_of, local_time
from controller.forecast import Forecast
from controller.model.plan import Plan
from controller.plant.thermostat import ThermostatDay, ThermostatRules, load_factors
from controller.policy.costing import Costing
from controller.site import Site
from controller.state import Observations

# A day is called if it avoids unmet cooling of this many hours of the mean load,
_WORTHWHILE_HOURS = 0.25
# or raises the total delivery of missed event hours by this share of the nomination.
_WORTHWHILE_DELIVERY = 0.1
_MISSED_BELOW = 0.95
# A shortfall more than this long after the day can wait for the next day's better forecast.
_REACH = DAY
_LOAD = ThermostatRules.network


def usual_past(site: Site, seen: Observations, days: Sequence[ThermostatDay]) -> pd.DataFrame:
    """The past as if no day had been called, or a forecast would count the saving twice."""
    if site.thermostat is None or not days or _LOAD not in seen.past.columns:
        return seen.past
    timeline = site.timeline(seen.now - len(seen.past) * 60 * site.control.step_minutes, seen.now)
    factors = load_factors(days, timeline, site.thermostat.reduction)
    return seen.past.assign(**{_LOAD: seen.past[_LOAD] / factors})


def relieved(site: Site, now: int, forecast: Forecast, days: Sequence[ThermostatDay]) -> Forecast:
    """The forecast with these days, at the low end of their saving."""
    if site.thermostat is None or all(day.end <= now for day in days):
        return forecast
    left = load_factors(days, site.horizon(now), site.thermostat.low_reduction)
    band = forecast.loads[_LOAD]
    eased = replace(band, mean=left * band.mean, low=left * band.low, high=left * band.high)
    return replace(forecast, loads={**forecast.loads, _LOAD: eased})


def days_left(site: Site, days: Sequence[ThermostatDay], instant: int) -> int:
    """The days left in the budget of the local calendar year that contains `instant`."""
    year = local_time(instant, site.timezone).year
    used = sum(local_time(day.start, site.timezone).year == year for day in days)
    return max(site.thermostat.days_per_year - used, 0) if site.thermostat else 0


def _callable_spans(site: Site, rules: ThermostatRules, now: int) -> Iterator[tuple[int, int]]:
    """Tomorrow comes first, because a whole day with notice is the better choice."""
    today = local_time(now, site.timezone).date()
    midnight, next_midnight = (instant_of(today + timedelta(n), site.timezone) for n in (1, 2))
    if now + 60 * site.control.step_minutes > instant_of(today, site.timezone, rules.notice_minute):
        yield midnight, next_midnight
    if rules.same_day and now + HOUR < midnight:  # people need an hour to act
        yield now + HOUR, midnight


def _shortfalls(costing: Costing, plan: Plan, until: int) -> tuple[float, float]:
    """Unmet cooling and missed delivery before `until`, as multiples of their thresholds."""
    timeline = plan.timeline
    unmet = timeline.step_hours * plan.unmet_kw[_LOAD][timeline.instants < until].sum()
    worthwhile = _WORTHWHILE_HOURS * max(costing.problem.conditions.loads[_LOAD].mean(), 1.0)
    ratios = costing.delivery_ratios(plan, until)
    missed = np.maximum(_MISSED_BELOW - ratios, 0).sum()
    return float(unmet / worthwhile), float(missed / _WORTHWHILE_DELIVERY)


def day_to_call(
    costing: Costing,
    plan: Plan,
    days: Sequence[ThermostatDay],
    plan_with: Callable[[ThermostatDay], Plan],
) -> ThermostatDay | None:
    """Finds a day within the budget that avoids unmet cooling or a missed event in `plan`."""
    site, now = costing.problem.site, plan.timeline.start
    if site.thermostat is None or _LOAD not in plan.unmet_kw:
        return None
    for start, end in _callable_spans(site, site.thermostat, now):
        if any(day.end == end for day in days) or not days_left(site, days, start):
            continue
        before = _shortfalls(costing, plan, end + _REACH)
        if max(before) < 1:
            continue
        day = ThermostatDay(start, end, now, "cooling")
        after = _shortfalls(costing, plan_with(day), end + _REACH)
        reasons: tuple[Literal["cooling", "event"], ...] = ("cooling", "event")
        for reason, was, left in zip(reasons, before, after, strict=True):
            if was - left >= 1:
                return replace(day, reason=reason)
    return None
