"""How likely unannounced events are, and how low the grid load could go during them."""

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

# Until events show otherwise, this is the chance that an hour outside `assumed_event` is called.
OTHER_HOURS_CHANCE = 0.1
# That prior has the weight of this many observed events.
PRIOR_EVENTS = 2.0
# However few days a month has left, no more than this share of them is expected to be called.
MOST_CALLED_SHARE = 0.5
# Events fall on hot days, but not always the hottest. This noise is in units of `heat_spread`.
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
    """Loads for each day of a season. Days that are neither recorded nor forecast hold NaN."""

    least_kw: Array
    """The grid load with the plant shedding all that it can, by programme hour."""
    least_sigma: Array
    heat_kw: Array
    """The mean load in the hours of an event, by which days are ranked."""
    heat_sigma: Array
    is_known: Mask
    """The days that are recent or forecast, which serve as a sample of the days to come."""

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
        """The mean and standard deviation of `least_kw` on a future day, given that it is
        called."""
        weights = chances[self.is_known] + 1e-9
        weights /= weights.sum()
        mean = weights @ self.least_kw[self.is_known]
        return mean, np.sqrt(weights @ (self.least_kw[self.is_known] - mean) ** 2)


def day_loads(view: PlanView, season: Season, hours: Array) -> DayLoads:
    """`hours` is from `hour_chances`. Days are ranked by the plant's first thermal load, or
    without one by the electric load."""
    record, plant, errors, length = view.record, view.plant, view.errors, hours.sum()

    edge, end = record.timeline.count + 1, record.timeline.count + view.timeline.count + 1
    around = season.starts[:, :1] + HOUR * np.arange(-_SHOULDER_HOURS, len(hours) + _SHOULDER_HOURS)
    in_event, with_shoulders = (
        np.clip(intervals_of(record.timeline, starts) + 1, 0, end)
        for starts in (season.starts, around)
    )

    def hourly(past: Array | float, ahead: Array | float, rows: Ints = in_event) -> Array:
        series = np.full(end + 1, np.nan)
        series[1:edge], series[edge:end] = past, ahead
        return np.asarray(series[rows].sum(axis=-1) / rows.shape[-1])

    campus = hourly(column(record.frame, "electric", missing=0.0), view.conditions.electric)
    least_sigma = campus_sigma = hourly(0.0, errors.electric_sigma)
    least = campus
    if plant.solar:
        least = campus - hourly(column(record.frame, "solar"), view.conditions.solar)
    rankings = []
    for network in plant.without_backup or plant.served[:1]:
        series = column(record.frame, network, missing=0.0), view.conditions.loads[network]
        load, load_sigma = hourly(*series), hourly(0.0, errors.load_sigmas.get(network, 0.0))
        tank = plant.tank(network)
        rate, stored = (tank.max_rate_kw, tank.usable_kwh) if tank else (0.0, 0.0)
        # The machines must make what the tank cannot give, for lack of rate or of size.
        sigma = np.maximum(load_sigma, 1e-6)
        over = np.clip((load + errors.rate_margins.get(network, 0.0) - rate) / sigma, -40, None)
        for_rate = sigma * (over * ndtr(over) + np.exp(-(over**2) / 2) / np.sqrt(2 * np.pi))
        # The hours around the event need the tank too, if the machines cannot keep up in them.
        firm = sum(g.supplies(network) * g.capacity_kw for g in plant.dedicated(network))
        beyond = np.nan_to_num(np.maximum(hourly(*series, with_shoulders) - firm, 0))
        elsewhere = beyond @ (1 - np.pad(hours, _SHOULDER_HOURS))
        for_size = (load @ hours + elsewhere - _TANK_SHARE_FOR_EVENT * stored) / length
        power = min(plant.powers_per_kw(network))
        least = least + power * np.maximum(for_rate, for_size[:, None])
        least_sigma = np.hypot(least_sigma, power * load_sigma * ndtr(over))
        rankings.append((load @ hours / length, load_sigma @ hours / length))
    rankings.append((campus @ hours / length, campus_sigma @ hours / length))
    least = view.lowest_kw(least, length)
    is_known = np.isfinite(least).all(axis=1) & (season.days_ago <= CLIMATE_DAYS)
    return DayLoads(least, least_sigma, *rankings[0], is_known)
