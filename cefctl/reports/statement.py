"""`report.html` for a statement, and its tables for the terminal."""

from collections.abc import Iterator
from datetime import date, datetime

import numpy as np

from cefctl.reports.page import BLUE, INK, RED, Figure, Section, Table, number, render_page
from cefctl.reports.plots import line, plot
from controller.calendar import HOUR
from controller.market.statement.month import MonthStatement
from controller.market.statement.statement import Statement, hour_rows
from controller.market.tariff import ALL_HOURS


def _energy_lines(month: MonthStatement) -> Iterator[list[str]]:
    """One for each of the tariff's own prices, or one for all of a market's."""
    kwh, prices = month.grid_kw * month.timeline.step_hours, month.prices
    if month.books.site.tariff.energy_price is None:
        rate = "market prices" if np.isfinite(prices).any() else "no prices"
        yield ["Energy", f"{month.energy_kwh:,.0f} kWh", rate, number(month.bill.energy_usd, 2)]
        return
    for price in np.unique(prices[np.isfinite(kwh)])[::-1]:
        used = np.nansum(kwh[prices == price])
        yield ["Energy", f"{used:,.0f} kWh", f"{price:g} USD/kWh", number(used * price, 2)]


def charge_table(month: MonthStatement) -> Table:
    rows, bill = list(_energy_lines(month)), month.bill
    for charge in month.books.site.tariff.demand_charges:
        name = "Demand" if charge.name == ALL_HOURS else f"Demand, {charge.name}"
        peak, rate = f"{bill.peaks_kw[charge.name]:,.0f} kW", f"{charge.rate(month.month):g} USD/kW"
        rows.append([name, peak, rate, number(bill.demand_charges_usd[charge.name], 2)])
    if settled := month.settlement:
        rate = f"{settled.share:.2%} of {settled.price:g} USD/kW"
        bid = f"{settled.nomination_kw:,.0f} kW"
        rows.append(["CBP payment", bid, rate, number(-settled.payment_usd, 2)])
    total = "Total" if month.is_complete else "Total (provisional)"
    return Table(
        ["", "Quantity", "Rate", "USD"], [*rows, [total, "", "", number(month.total_usd, 2)]]
    )


def hour_table(month: MonthStatement) -> Table:
    program = month.books.site.cbp
    adjusted = ["Adjustment"] if program and program.day_of_adjustment else []
    rows = [
        [
            f"{datetime.fromisoformat(hour['time']):%a %d %b %H:%M}"
            + " (est.)" * hour["estimated"],
            *(number(hour["adjustment"], 3) for _ in adjusted),
            *(number(hour[name]) for name in ("baseline_kw", "grid_kw", "delivered_kw")),
            *(number(hour[name], 3) for name in ("ratio", "payment_share")),
            number(hour["payment_usd"], 2),
        ]
        for hour in hour_rows(month.settlement, month.timeline.zone)
    ]
    loads = ["Baseline, kW", "Load, kW", "Delivered, kW"]
    return Table(["Hour", *adjusted, *loads, "Ratio", "Share", "USD"], rows)


def baseline_table(month: MonthStatement) -> Table:
    hours = hour_rows(month.settlement, month.timeline.zone)
    by_day = {hour["time"][:10]: hour["baseline_days"] for hour in hours}

    def short(day: str) -> str:
        return f"{date.fromisoformat(day):%d\u00a0%b}"

    rows = [[short(day), ", ".join(map(short, days))] for day, days in by_day.items()]
    return Table(["Event", "Baseline days"], rows)


def _load_figure(month: MonthStatement) -> Figure:
    timeline = month.timeline
    times, baseline = timeline.index.tz_convert(timeline.zone), np.full(timeline.count, np.nan)
    for hour in month.settlement.hours if month.settlement else ():
        # One interval more, so that the step line covers the hour's end.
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
    """By title."""
    found = {
        f"Statement for {month.month}": charge_table(month),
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
    subtitle = f"Electricity charges and CBP payment. Times are {site.timezone}."
    return render_page(site.name, sections, subtitle=subtitle, notes=statement.notes)
