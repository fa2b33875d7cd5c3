"""`cefctl settle`: builds a statement from a meter file or the daemon's store."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from adapters.files.history import read_history
from adapters.files.meter import WildReading, read_meter
from adapters.files.output import csv_text
from adapters.site import SiteConfig
from adapters.store.meter import read_stored_meter
from cefctl.inputs import load_events, program_points
from cefctl.option_lists import parse_list, parse_one, power
from cefctl.reports.results import print_results, save_results
from cefctl.reports.statement import statement_report, tables
from controller.errors import InputError
from controller.market.account import Account
from controller.market.programs.cbp.program import Cbp
from controller.market.statement.month import BillingInputs, MonthStatement
from controller.market.statement.statement import Statement
from controller.site import Site


@dataclass(frozen=True)
class Sources:
    meter: Path | None = None
    state: Path | None = None
    events: Path | None = None
    data: Path | None = None
    column: str | None = None
    stamps: str | None = None


def _from_file(
    site: Site, meter: Path, sources: Sources, outliers: list[WildReading]
) -> tuple[BillingInputs, list[str]]:
    billed = site.tariff.meter_minutes or site.control.step_minutes
    caveats: list[str] = []
    options = sources.column, sources.stamps, outliers.append, caveats.append, site.units
    readings, own = read_meter(meter, site.timezone, billed, *options)
    if own > billed:
        caveats.append(
            f"{meter} has {own}-minute readings, so the {billed}-minute peak may be higher."
        )
    elif own < billed and site.tariff.meter_minutes is None:
        caveats.append(
            f"Peaks are means over {billed} minutes, the control step. If the utility bills the "
            f"file's {own}-minute demand, set meter_minutes = {own} under [tariff]."
        )
    site = replace(site, tariff=replace(site.tariff, meter_minutes=billed))
    return BillingInputs(site, readings, math.gcd(own, billed)), caveats


def _open_books(
    config: SiteConfig, sources: Sources, outliers: list[WildReading]
) -> tuple[BillingInputs, list[str]]:
    site = config.site
    if sources.meter and not sources.state:
        return _from_file(site, sources.meter, sources, outliers)
    if sources.meter or not sources.state:
        raise InputError(
            "Give either --meter, a file of readings, or --state, the daemon's folder."
        )
    if sources.column or sources.stamps:
        raise InputError("--column and --stamps describe a --meter file. Leave them out.")
    readings, events, entered, now = read_stored_meter(sources.state, site)
    peaks = config.peak_corrections(entered)
    return BillingInputs(site, readings, site.control.step_minutes, events, peaks, now), []


def _month(word: str) -> str:
    if not re.fullmatch(r"(19|20|21)\d\d-(0[1-9]|1[0-2])", word):
        raise InputError("a month, like 2016-07")
    return word


def _months(books: BillingInputs, typed: str | None, source: Path | None) -> list[str]:
    grid = books.readings.get("grid", pd.Series(index=books.readings.index, dtype=float))
    read = pd.DatetimeIndex(grid.dropna().index).tz_convert(books.site.timezone)
    if read.empty:
        raise InputError(f"{source} has no usable grid readings. Check the meter.")
    cycles, days = books.site.tariff.cycles, read[~read.tz_localize(None).normalize().duplicated()]
    held = sorted({cycles.at(day.timestamp(), books.site.timezone).month for day in days})
    wanted = held if typed is None else sorted(parse_list(typed, "--month", _month))
    if lacking := [month for month in wanted if month not in held]:
        raise InputError(
            f"{source} has no readings in {lacking[0]}: they run from {read[0]:%Y-%m-%d} to "
            f"{read[-1]:%Y-%m-%d}. Choose another --month."
        )
    return wanted


def _outlier_caveats(outliers: Sequence[WildReading], months: Sequence[str]) -> list[str]:
    """Refuse an outlier in a month being settled, as it could set the peak. List the others."""
    for reading in outliers:
        if f"{reading.time:%Y-%m}" in months:
            raise reading.refusal()
    named = "; ".join(reading.description for reading in outliers[:5])
    more = f"; and {len(outliers) - 5:,} more" if len(outliers) > 5 else ""
    return [f"Wild readings in other months count as missing: {named}{more}."] if outliers else []


def _with_terms(site: Account, months: list[str], bid: str | None, adjust: bool | None) -> Account:
    if (program := site.program(Cbp)) is None:
        return site
    if adjust is not None:
        program = replace(program, baseline=replace(program.baseline, is_adjusted=adjust))
    if bid is not None:
        if len(months) > 1:
            raise InputError("--bid is one month's nomination. Say which, with --month.")
        if not program.capacity_price(months[0]):
            raise InputError(f"The site file has no capacity price for {months[0]}. Add one.")
        program = replace(program, nominations={months[0]: parse_one(bid, "--bid", power)})
    return site.with_program(program)


def build_statement(
    config: SiteConfig, sources: Sources, month: str | None, bid: str | None, adjust: bool | None
) -> Statement:
    """An events file replaces the store's events. `data` fills in what the readings lack."""
    site = config.site
    if site.program(Cbp) is None and (bid or adjust):
        raise InputError(
            "The site file has no [cbp] section, so there is no CBP to settle. Add one."
        )
    outliers: list[WildReading] = []
    books, caveats = _open_books(config, sources, outliers)
    months = _months(books, month, sources.meter or sources.state)
    caveats += _outlier_caveats(outliers, months)
    terms = _with_terms(books.site, months, bid, adjust)
    books = replace(books, site=terms, currency=site.units.currency)
    if sources.events:
        books = replace(books, events=load_events(site, sources.events))
    if sources.data:
        step, flows = books.step_minutes, program_points(site)
        history = read_history(sources.data, site.timezone, step, flows=flows, units=site.units)
        books = replace(books, readings=books.readings.combine_first(history))
    return Statement(books.site, [MonthStatement(books, name) for name in months], caveats)


def present_statement(statement: Statement, folder: Path | None, *, as_json: bool) -> None:
    if folder:
        files = {"event_hours.csv": csv_text(statement.rows())}
        save_results(folder, statement.summary, statement_report(statement), files)
    shown = {title: table for month in statement.months for title, table in tables(month).items()}
    print_results(statement.summary, shown, folder and folder / "event_hours.csv", as_json=as_json)
