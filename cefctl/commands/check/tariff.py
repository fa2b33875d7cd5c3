"""Warnings about a tariff that is valid but may not be what the user meant."""

import calendar
from collections.abc import Iterator
from datetime import date, datetime
from itertools import combinations
from zoneinfo import ZoneInfo

import numpy as np

from cefctl.commands.check.finding import Finding, warning
from cefctl.reports.tariff_week import week_table
from controller.calendar import MONTH_NAMES, Mask
from controller.explain.words import time_of_day
from controller.market.days import day_number
from controller.market.tariff import DemandCharge, Tariff
from controller.market.tariff.rates import Rate, month_index
from controller.market.tariff.tariff import EnergyPeriod
from controller.site import Site
from controller.units import KWH_PER_MMBTU, usual_range

USUAL_PRICES = (0.004, 1.5)
"""USD per kWh."""
_DAY_NAMES = (*(f"{day}s" for day in calendar.day_name), "holidays")
Priced = EnergyPeriod | DemandCharge


def _amounts(tariff: Tariff, currency: str) -> Iterator[Finding]:
    rates = [tariff.energy_price, *(period.rate for period in tariff.energy_periods)]
    export = tariff.export_price.prices if isinstance(tariff.export_price, Rate) else ()
    energy = [price for rate in rates if rate for price in rate.prices]
    demand = [(charge.is_daily, p) for charge in tariff.demand_charges for p in charge.rate.prices]
    prices = (
        ("An energy price", energy, "kWh", USUAL_PRICES),
        ("An export price", export, "kWh", (0.001, USUAL_PRICES[1])),
        ("A demand charge", [p for is_daily, p in demand if not is_daily], "kW", (0.05, 150)),
        ("A daily demand charge", [p for is_daily, p in demand if is_daily], "kW", (0.005, 5)),
        ("The gas price", [tariff.gas_price * KWH_PER_MMBTU], "MMBtu", (1, 100)),
    )
    for name, values, unit, dollars in prices:
        low, high = usual_range(dollars, currency)
        if odd := [value for value in values if value and not low <= abs(value) <= high]:
            yield warning(
                "unit_mix_up",
                f"{name} comes to {odd[0]:.4g} {currency}/{unit}; {low:g} to {high:g} is usual. "
                "Check its unit.",
            )
    if not any(price for _, price in demand):
        yield warning(
            "no_demand_charge",
            "The tariff has no demand charge, so nothing holds the monthly peak down. If your bill "
            "has one, set demand_charge in [tariff].",
        )


def _dates(part: Priced) -> tuple[date, date]:
    return max(part.period.since, part.rate.since), part.period.until


def _times(*parts: Priced) -> Mask:
    """A mask by month, day type and minute of the times when all the parts apply."""
    firsts, ends = zip(*map(_dates, parts), strict=True)
    first = day_number(max(firsts))
    months = month_index(np.arange(first, min(day_number(min(ends)), first + 366)))
    shared = np.logical_and.reduce([part.period.pattern for part in parts])
    return np.asarray(shared & np.isin(range(12), months)[:, None, None])


def _example(times: Mask) -> str:
    month, day, minute = np.argwhere(times)[0]
    return f"at {time_of_day(minute)} on {_DAY_NAMES[day]} in {MONTH_NAMES[month].title()}"


def _never(part: Priced, why: str = "no day has its months, days and dates") -> Finding:
    return warning("period_never_applies", f'The period "{part.name}" never applies: {why}.')


def _energy_periods(periods: tuple[EnergyPeriod, ...]) -> Iterator[Finding]:
    for position, part in enumerate(periods):
        (first, end), left = _dates(part), _times(part)
        earlier = [other for other in periods[:position] if _times(other, part).any()]
        for other in earlier:
            if _dates(other)[0] <= first and end <= _dates(other)[1]:
                left = left & ~other.period.pattern
        if not earlier and not left.any():
            yield _never(part)
        elif not left.any():
            yield _never(part, f'"{earlier[0].name}" comes first, and the first that matches wins')
        elif earlier:
            yield warning(
                "periods_overlap",
                f'The energy periods "{earlier[0].name}" and "{part.name}" overlap, as '
                f"{_example(_times(earlier[0], part))}. The first sets the price there.",
            )


def _demand_periods(charges: tuple[DemandCharge, ...]) -> Iterator[Finding]:
    yield from (_never(charge) for charge in charges if not _times(charge).any())
    for one, other in combinations(charges, 2):
        names, shared = f'"{one.name}" and "{other.name}"', _times(one, other)
        has_same_price = one.rate == other.rate and one.is_daily == other.is_daily
        is_alike = has_same_price and _dates(one) == _dates(other)
        shared_days = one.period.pattern.any(axis=2) & other.period.pattern.any(axis=2)
        if shared.any():
            yield warning(
                "periods_overlap",
                f"The demand periods {names} overlap, as {_example(shared)}. Both are charged.",
            )
        elif is_alike and shared_days.any():
            yield warning(
                "period_split",
                f"The demand periods {names} have the same charge on the same days, and each is "
                "billed on a peak of its own. If the utility bills one peak, give them one name.",
            )


def _edges(site: Site) -> Iterator[Finding]:
    step = site.control.step_minutes
    for charge in site.tariff.demand_charges:
        if edges := [m for window in charge.period.windows for m in window.minutes if m % step]:
            yield warning(
                "edge_within_step",
                f'The demand period "{charge.name}" has an edge at {time_of_day(edges[0])}, within '
                f"a {step}-minute step, so that whole step counts in it. A shorter step_minutes "
                "lets the plant use the rest.",
            )


def _ratchets(tariff: Tariff) -> Iterator[Finding]:
    for charge in tariff.demand_charges:
        if charge.ratchet and not charge.past_peaks_kw:
            yield warning(
                "no_past_peaks",
                f"The {charge.name} ratchet looks back {charge.ratchet.lookback} months. Unless "
                "the grid's readings reach that far, enter the bills' peaks as past_peaks.",
            )


def _exports(site: Site) -> str:
    export = site.tariff.export_price
    if isinstance(export, Rate):
        prices = ", then ".join(f"{price:g}" for _, price in export.changes)
        return f"\n  Exports earn {prices} {site.units.price.label}."
    return "\n  Exports earn the market price." if export else ""


def check_tariff(site: Site) -> Iterator[Finding]:
    tariff, today = site.tariff, datetime.now(ZoneInfo(site.timezone)).date()
    week = week_table(tariff, today, site.units.currency)
    yield Finding("ok", "tariff", f"A week of the tariff:\n{week}{_exports(site)}")
    yield from (warning("rate_record", caveat) for caveat in tariff.caveats)
    yield from _amounts(tariff, site.units.currency)
    yield from _energy_periods(tariff.energy_periods)
    yield from _demand_periods(tariff.demand_charges[1:])
    yield from _edges(site)
    yield from _ratchets(tariff)
