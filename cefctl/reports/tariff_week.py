"""A week of the tariff as a table, for each season of the coming year."""

import math
from dataclasses import replace
from datetime import date
from itertools import groupby

from controller.calendar import MONTH_NAMES, Timeline, instant_of
from controller.explain.words import time_of_day
from controller.market.tariff import DemandCharge, Tariff
from controller.market.tariff.periods import Period
from controller.market.tariff.tariff import EnergyPeriod

_DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
Row = tuple[str, ...]


def _ranges(names: tuple[str, ...], chosen: list[int]) -> str:
    """Format the chosen names as ranges, such as "Mon-Fri" or "Jan-Apr, Nov-Dec"."""
    runs = [
        [n for _, n in run] for _, run in groupby(enumerate(sorted(chosen)), lambda p: p[1] - p[0])
    ]
    return ", ".join("-".join(dict.fromkeys((names[run[0]], names[run[-1]]))) for run in runs)


def _ordinary(period: Period) -> Period:
    return replace(period, holidays=())


def _week(tariff: Tariff, first: date) -> tuple[Row, ...]:
    """The seven days from `first`, as if none were a holiday."""
    parts: list[EnergyPeriod | DemandCharge] = [*tariff.energy_periods, *tariff.demand_charges]
    grain = math.gcd(*(part.period.grain_minutes for part in parts))
    week = Timeline(instant_of(first, "UTC"), 7 * 1440 // grain, grain, "UTC")
    ordinary = tuple(replace(part, period=_ordinary(part.period)) for part in tariff.energy_periods)
    energy = [f"{price:g}" for price in replace(tariff, energy_periods=ordinary).own_prices(week)]
    if tariff.energy_price is None or tariff.adds_market_price:
        energy = [f"market + {text}" if tariff.energy_price else "market" for text in energy]
    demand: list[list[str]] = [[] for _ in energy]
    for charge in tariff.demand_charges:
        prices = charge.rate.on(week.day) * charge.rate.is_in_force(week.day)
        for row in (prices * _ordinary(charge.period).covers(week)).nonzero()[0]:
            demand[row].append(f"{charge.name} {prices[row]:g}" + " a day" * charge.is_daily)
    days: dict[tuple[Row, ...], list[int]] = {}
    for day in range(7):
        spells = []
        for texts, run in groupby(
            (week.weekday == day).nonzero()[0], lambda n: (energy[n], demand[n])
        ):
            minutes = week.minute_of_day[list(run)]
            hours = f"{time_of_day(minutes[0])}-{time_of_day(minutes[-1] + grain)}"
            spells.append((hours, texts[0], ", ".join(texts[1])))
        days.setdefault(tuple(spells), []).append(day)
    return tuple(
        (_ranges(_DAY_NAMES, own) * (n == 0), *spell)
        for spells, own in days.items()
        for n, spell in enumerate(spells)
    )


def week_table(tariff: Tariff, today: date, currency: str) -> str:
    seasons: dict[tuple[Row, ...], list[int]] = {}
    for month in range(12):
        year = today.year + (month + 1 < today.month)
        seasons.setdefault(_week(tariff, date(year, month + 1, 15)), []).append(month)
    names = tuple(name.title() for name in MONTH_NAMES)
    rows: list[Row] = [("Months", "Days", "Hours", f"{currency}/kWh", f"Demand, {currency}/kW")]
    for week, months in seasons.items():
        rows += [(_ranges(names, months) * (n == 0), *row) for n, row in enumerate(week)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in rows)
