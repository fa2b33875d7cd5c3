"""`report.html` for a statement, and its tables for the terminal."""

from collections.abc import Iterator
from datetime import date, datetime

import numpy as np

from cefctl.reports.page import BLUE, INK, RED, Figure, Section, Table, number, render_page
from cefctl.reports.plots import line, plot
from cefctl.reports.programs import outcome_table
from controller.calendar import HOUR
from controller.market.programs.cbp.program import Cbp
from controller.market.statement.month import MonthStatement
from controller.market.statement.statement import Statement, hour_rows
from controller.market.tariff import ALL_HOURS
from controller.market.tariff.rates import Rate


def _energy_lines(month: MonthStatement) -> Iterator[list[str]]:
    """Imports: one row for each of the tariff's own prices, and one for all at market prices."""
    tariff, own_usd, unit = month.books.site.tariff, 0.0, f"{month.books.currency}/kWh"
    is_priced = np.isfinite(month.conditions.price)
    if tariff.energy_price:
        parts = tariff.split_at_edges(month.timeline)
        priced_kw = np.where(is_priced, np.maximum(month.grid_kw, 0.0), np.nan)
        kwh = np.repeat(priced_kw, parts.count // month.timeline.count) * parts.step_hours
        prices = tariff.own_prices(parts)
        label = "Delivery" if tariff.adds_market_price else "Energy"
        for price in np.unique(prices[np.isfinite(kwh)])[::-1]:
            used = np.nansum(kwh[prices == price])
            own_usd += used * price
            yield [label, f"{used:,.0f} kWh", f"{price:g} {unit}", number(used * price, 2)]
    if tariff.energy_price is None or tariff.adds_market_price:
        rate = "market prices" if is_priced.any() else "no prices"
        usd = month.bill.energy_usd + month.export_usd - own_usd
        yield ["Energy", f"{month.imported_kwh:,.0f} kWh", rate, number(usd, 2)]


def _export_lines(month: MonthStatement) -> Iterator[list[str]]:
    if not month.exported_kwh:
        return
    export = month.books.site.tariff.export_price
    rate = "market prices" if export else "the import price"
    if isinstance(export, Rate):
        prices = dict.fromkeys(month.conditions.export_price[month.grid_kw < 0])
        rate = f"{', then '.join(f'{price:g}' for price in prices)} {month.books.currency}/kWh"
    yield ["Exports", f"{month.exported_kwh:,.0f} kWh", rate, number(-month.export_usd, 2)]


def _demand_lines(month: MonthStatement) -> Iterator[list[str]]:
    for charge in month.books.site.tariff.demand_charges:
        billed, price = month.bill.demand[charge.name], charge.price(month.cycle)
        name = "Demand" if charge.name == ALL_HOURS else f"Demand, {charge.name}"
        amount = f"{billed.billed_kw:,.0f} kW"
        if charge.is_daily:
            amount += "-days"
        elif billed.billed_kw > billed.peak_kw:
            amount += ", by the ratchet"
        if price or charge.name == ALL_HOURS:
            yield [name, amount, f"{price:g} {month.books.currency}/kW", number(billed.usd, 2)]


def charge_table(month: MonthStatement) -> Table:
    rows = [*_energy_lines(month), *_export_lines(month), *_demand_lines(month)]
    if month.fixed_usd:
        days = f"{len(month.cycle.days)} days"
        rows.append(["Fixed charges", days, "", number(month.fixed_usd, 2)])
    for part in (part for settlement in month.settlements for part in settlement.lines):
        rows.append([part.label, part.quantity, part.rate, number(-part.paid_usd, 2)])
    total = "Total" if month.is_complete else "Total (provisional)"
    rows.append([total, "", "", number(month.total_usd, 2)])
    return Table(["", "Quantity", "Rate", month.books.currency], rows)


def hour_table(month: MonthStatement) -> Table:
    program = month.books.site.program(Cbp)
    adjusted = ["Adjustment"] if program and program.baseline.is_adjusted else []
    rows = [
        [
            f"{datetime.fromisoformat(hour['time']):%a %d %b %H:%M}"
            + " (est.)" * hour["estimated"],
            *(number(hour["adjustment"], 3) for _ in adjusted),
            *(number(hour[name]) for name in ("baseline_kw", "grid_kw", "delivered_kw")),
            *(number(hour[name], 3) for name in ("ratio", "payment_share")),
            number(hour["payment_usd"], 2),
        ]
        for hour in hour_rows(month.bid, month.timeline.zone)
    ]
    loads = ["Baseline, kW", "Load, kW", "Delivered, kW"]
    return Table(["Hour", *adjusted, *loads, "Ratio", "Share", month.books.currency], rows)


def baseline_table(month: MonthStatement) -> Table:
    hours = hour_rows(month.bid, month.timeline.zone)
    by_day = {hour["time"][:10]: hour["baseline_days"] for hour in hours}

    def short(day: str) -> str:
        return f"{date.fromisoformat(day):%d\u00a0%b}"

    rows = [[short(day), ", ".join(map(short, days))] for day, days in by_day.items()]
    return Table(["Event", "Baseline days"], rows)


def _load_figure(month: MonthStatement) -> Figure:
    timeline = month.timeline
    times, baseline = timeline.index.tz_convert(timeline.zone), np.full(timeline.count, np.nan)
    for hour in month.bid.hours if month.bid else ():
        # Include one extra interval, so that the step line reaches the end of the hour.
        baseline[timeline.between(hour.start, hour.start + HOUR + 1)] = hour.baseline_kw
    peak = month.bill.peaks_kw[ALL_HOURS]
    traces = [
        line("Grid", times, month.grid_kw.round(1), BLUE, width=1.2, shape="hv"),
        line("Billed peak", times[[0, -1]], [peak, peak], RED, width=1.2, dash="dash"),
    ]
    if np.isfinite(baseline).any():
        traces.append(line("CBP baseline", times, baseline.round(1), INK, width=3, shape="hv"))
    return plot(traces, "", "kW", height=300)


def tables(month: MonthStatement) -> dict[str, Table]:
    """The month's non-empty tables, by title."""
    cycle, is_calendar = month.cycle, month.books.site.tariff.cycles.is_calendar
    dates = "" if is_calendar else f" ({cycle.first:%d %b} to {cycle.last:%d %b})"
    outcomes = outcome_table(month.settlements, month.timeline.zone, month.books.currency)
    found = {
        f"Statement for {month.month}{dates}": charge_table(month),
        f"Programmes in {month.month}": outcomes,
        f"Event hours of {month.month}": hour_table(month),
        f"Baseline days of {month.month}": baseline_table(month),
    }
    return {title: table for title, table in found.items() if table.rows}


def statement_report(statement: Statement) -> str:
    sections = [
        Section(title, table=table, figure=None if position else _load_figure(month))
        for month in statement.months
        for position, (title, table) in enumerate(tables(month).items())
    ]
    site = statement.site
    subtitle = f"Electricity charges and programmes. Times are {site.timezone}."
    return render_page(site.name, sections, subtitle=subtitle, notes=statement.notes)
