"""Checks a history file and an events file against their site."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.events import read_events
from adapters.files.history import read_history
from cefctl.commands.check.finding import Finding, warning
from cefctl.commands.check.loads import check_loads
from cefctl.inputs import history_faults, program_points, require_program_points, require_programs
from controller.calendar import HOUR, Mask
from controller.errors import InputError
from controller.plant import validity
from controller.plant.points import POINTS
from controller.site import Site

_FAULTS = {"wild": "wild values", "frozen": "frozen values", "dead_zero": "dead zeros"}
_SMALL_ALLOWANCE, _COARSE_STEP = 0.1, 0.01


def _columns(site: Site, history: pd.DataFrame, path: Path) -> Iterator[Finding]:
    for fault in history_faults(site, history, path):
        yield Finding("error", "wrong_network", fault)
    for point in site.needed_points:
        if point not in history:
            other = ", or set energy_price in [tariff]" if point == "price" else ""
            remedy = f"Add a column such as {POINTS[point].example_columns}{other}."
            text = f"{path} has no {point} values, which this site needs. {remedy}"
            yield Finding("error", "missing_column", text)
    try:
        require_program_points(site, history, path)
    except InputError as error:
        yield Finding("error", "missing_column", str(error))
    if "wet_bulb" not in history and "wet_bulb" in site.plant.weather_points:
        yield warning(
            "no_wet_bulb",
            f"The chillers' figures follow the wet-bulb temperature, and {path} has none, so they "
            f"are taken to be as rated. Add a column such as {POINTS['wet_bulb'].example_columns}.",
        )
    if "price" in history and not site.tariff.uses_market:
        yield warning(
            "unused_prices",
            f"The prices in {path} are not used, because [tariff] has an energy_price. "
            "Delete that to use them, or set add_market_price = true to add them to it.",
        )


def _gaps(site: Site, history: pd.DataFrame) -> Iterator[Finding]:
    needed = history[[point for point in history if point in (*site.needed_points, "electric")]]
    starts, ends = validity.runs(needed.isna().any(axis=1).to_numpy())
    if len(starts):
        longest = int(np.argmax(ends - starts))
        hours = (ends - starts)[longest] * site.control.step_minutes / 60
        points = [str(point) for point in needed if needed[point].isna().any()]
        yield warning(
            "gaps",
            f"There are {len(starts):,} gap(s) in {', '.join(points)} that a run cannot cross; the "
            f"longest is {hours:,g} h from {history.index[starts[longest]]:%Y-%m-%d %H:%M}. "
            "`cefctl import --fill-long-gaps` fills them from similar days.",
        )


def _may_stand_still(site: Site, point: str, values: pd.Series) -> bool:
    """A plant on its own meter may enter a small constant for its lights and offices."""
    is_small = values.max() <= _SMALL_ALLOWANCE * site.plant.full_power_kw
    return point == "electric" and values.nunique() == 1 and bool(is_small)


def _is_coarse(values: pd.Series, frozen: Mask) -> bool:
    """Whether the meter's own steps are so large that a steady load repeats for some hours."""
    steps = np.diff(np.unique(values.dropna()))
    starts, ends = validity.runs(frozen)
    is_brief = len(steps) > 1 and (ends - starts).max() < 24
    return bool(is_brief and np.median(steps) > _COARSE_STEP * values[frozen].median())


def _faults(site: Site, history: pd.DataFrame) -> Iterator[Finding]:
    # Checks hourly values, since hourly data repeated over shorter steps would look frozen.
    hourly = history.iloc[:: 60 // site.control.step_minutes]
    seconds = np.arange(len(hourly)) * HOUR
    for point in map(str, hourly):
        found = validity.faults(point, seconds, hourly[point].to_numpy())
        values, frozen = hourly[point], found["frozen"]
        if frozen.any() and (_may_stand_still(site, point, values) or _is_coarse(values, frozen)):
            frozen[:] = False
        for fault, name in _FAULTS.items():
            if found[fault].any():
                yield warning(
                    fault,
                    f"The {point} column has {name} in {found[fault].sum():,} hour(s), first at "
                    f"{hourly.index[int(found[fault].argmax())]:%Y-%m-%d %H:%M}. "
                    "`cefctl import` sets such values aside.",
                )


def _free_months(site: Site, history: pd.DataFrame) -> Iterator[Finding]:
    charges = site.tariff.demand_charges
    if not any(rate for charge in charges for rate in charge.rate.prices):
        return  # The check of the site file has already reported this.
    days = pd.DatetimeIndex(history.index[:: 60 // site.control.step_minutes])
    cycles = {m: site.tariff.cycles.of(m, site.timezone) for m in days.strftime("%Y-%m").unique()}
    free = [month for month, cycle in cycles.items() if not any(c.price(cycle) for c in charges)]
    if free:
        more = f" and {len(free) - 6} more" if len(free) > 6 else ""
        yield warning(
            "no_demand_charge",
            f"There is no demand charge in {', '.join(free[:6])}{more}, so nothing holds the peak "
            "down then. Each rate in [tariff.demand_charge] holds from its own month on.",
        )


def check_history(site: Site, path: Path) -> Iterator[Finding]:
    notes: list[str] = []
    step, flows = site.control.step_minutes, program_points(site)
    history = read_history(
        path, site.timezone, step, notes.append, flows, site.units, site.needed_points
    )
    history = history.tz_convert(site.timezone).dropna(axis=1, how="all")
    first, last = history.index[[0, -1]]
    span = f"from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
    yield Finding("ok", "data", f"{path}: {', '.join(history.columns)}, {span}.")
    yield from (warning("reading", note) for note in notes)
    yield from _columns(site, history, path)
    yield from check_loads(site, history)
    for check in (_gaps, _faults, _free_months):
        yield from check(site, history)


def check_events(site: Site, path: Path) -> Iterator[Finding]:
    events = read_events(path, site.timezone)
    try:
        require_programs(site, events, path)
    except InputError as error:
        yield Finding("error", "no_programme", str(error))
        return
    yield Finding("ok", "events", f"{path}: {len(events):,} event(s).")
    for breach in (b for program in site.programs for b in program.breaches(events, site.timezone)):
        yield warning("event_limits", f"The event on {breach.day} {breach.reason}.")
