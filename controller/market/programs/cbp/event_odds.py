"""When events that nobody has announced are likely, and how low the load could go in them."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from controller.calendar import HOUR, Array, Ints, Mask
from controller.market.grid_record import intervals_of
from controller.market.programs.cbp.rules import CbpRules
from controller.market.programs.cbp.season import Season
from controller.market.programs.planning import PlanView
from controller.plant.loads import column

# Until events show otherwise, hours outside `assumed_event` are this likely to be called,
OTHER_HOURS_CHANCE = 0.1
# and that belief weighs as much as this many events.
PRIOR_EVENTS = 2.0
# However few days a month has left, no more than this share of them is expected to be called.
MOST_CALLED_SHARE = 0.5
# Utilities call hot days, but not exactly the campus's hottest: noise, in day-to-day deviations.
CALL_NOISE = 0.5
CLIMATE_DAYS = 56
_TANK_SHARE_FOR_EVENT = 0.9
_SHOULDER_HOURS = 3


def hour_chances(program: CbpRules, called: list[datetime]) -> Array:
    """For each programme hour, the chance that an event covers it."""
    clock = np.arange(*program.hours)
    first, last = program.assumed_hours
    prior = np.where((clock >= first) & (clock < last), 1.0, OTHER_HOURS_CHANCE)
    seen = np.bincount([time.hour for time in called], minlength=24)[clock]
    event_count = len({time.date() for time in called})
    chances: Array = (PRIOR_EVENTS * prior + seen) / (PRIOR_EVENTS + event_count)
    return chances


def expected_calls(
    program: CbpRules, season: Season, called_hours: Counter[str]
) -> dict[str, float]:
    """For each nominated month, how many more event days to prepare for."""
    length = program.assumed_hours[1] - program.assumed_hours[0]
    return {
        month: min(
            max(program.max_days_per_month - int((season.is_event & days).sum()), 0),
            max(program.max_hours_per_month - called_hours[month], 0) / length,
            MOST_CALLED_SHARE * int((season.is_open & days).sum()),
        )
        for month, days in season.months.items()
        if program.nomination(month) > 0
    }


@dataclass(frozen=True)
class DayLoads:
    """For each day of a season; NaN for those neither recorded nor forecast."""

    least_kw: Array
    """The grid load with the plant shedding all that it can, by programme hour."""
    least_sigma: Array
    heat_kw: Array
    """The mean cooling load in the hours of an event."""
    heat_sigma: Array
    is_known: Mask
    """Recent or forecast, so a sample of the days to come."""

    @cached_property
    def heat_spread(self) -> float:
        heat = self.heat_kw[self.is_known]
        return float(max(heat.std(), 0.05 * heat.mean(), 1e-6))

    def call_chances(self, called_share: float) -> Array:
        """The chance that each day is among the hottest `called_share` of days."""
        spread = self.heat_spread
        threshold = self.heat_kw[self.is_known].mean() + spread * ndtri(1 - called_share)
        noise = np.hypot(CALL_NOISE * spread, self.heat_sigma)
        return np.where(self.is_known, ndtr((self.heat_kw - threshold) / noise), 0.0)

    def on_called_day(self, chances: Array) -> tuple[Array, Array]:
        """The mean and deviation of `least_kw` on a day of which only its being called is known."""
        weights = chances[self.is_known] + 1e-9
        weights /= weights.sum()
        mean = weights @ self.least_kw[self.is_known]
        return mean, np.sqrt(weights @ (self.least_kw[self.is_known] - mean) ** 2)


def day_loads(view: PlanView, season: Season, hours: Array) -> DayLoads:
    """`hours` is from `hour_chances`."""
    record, plant = view.record, view.plant
    edge = record.timeline.count + 1
    series = np.full((4, edge + view.timeline.count + 1), np.nan)
    series[0, 1:edge] = column(record.frame, "electric")
    series[1, 1:edge] = column(record.frame, "cooling", missing=0.0)
    series[2:, 1:edge] = 0.0
    loads, errors = view.conditions, view.errors
    series[:, edge:-1] = loads.electric, loads.cooling, errors.electric_sigma, errors.cooling_sigma

    def rows_of(starts: Ints) -> Ints:
        return np.clip(intervals_of(record.timeline, starts) + 1, 0, series.shape[1] - 1)

    electric, cooling, electric_sigma, cooling_sigma = series[:, rows_of(season.starts)].mean(
        axis=-1
    )

    tank, length = plant.cold_tank, hours.sum()
    rate, stored = (tank.max_rate_kw, tank.usable_kwh) if tank else (0.0, 0.0)
    # What the tank cannot give, for its rate or for its size, the machines must make.
    sigma = np.maximum(cooling_sigma, 1e-6)
    over = np.clip((cooling + errors.cooling_reserve - rate) / sigma, -40, None)
    for_rate = sigma * (over * ndtr(over) + np.exp(-(over**2) / 2) / np.sqrt(2 * np.pi))
    # On a hot day the hours around the event, when the chillers cannot keep up, need the tank too.
    firm = sum(group.cooling * group.capacity_kw for group in plant.of_kind("chiller"))
    around = season.starts[:, :1] + HOUR * np.arange(-_SHOULDER_HOURS, len(hours) + _SHOULDER_HOURS)
    loads_around = series[1, rows_of(around)].mean(axis=-1)
    elsewhere = np.nan_to_num(np.maximum(loads_around - firm, 0)) @ (
        1 - np.pad(hours, _SHOULDER_HOURS)
    )
    for_size = (cooling @ hours + elsewhere - _TANK_SHARE_FOR_EVENT * stored) / length
    power = min(plant.powers_per_kw("cooling"))
    least = electric + power * np.maximum(for_rate, for_size[:, None])
    return DayLoads(
        least_kw=least,
        least_sigma=np.hypot(electric_sigma, power * cooling_sigma * ndtr(over)),
        heat_kw=cooling @ hours / length,
        heat_sigma=cooling_sigma @ hours / length,
        is_known=np.isfinite(least).all(axis=1) & (season.days_ago <= CLIMATE_DAYS),
    )
