"""What loads over time add to the report of `flex buildings`."""

from dataclasses import replace
from itertools import cycle

import pandas as pd

from cefctl.reports.flex.report import Report, cells, records, with_ci
from cefctl.reports.page import BLUE, GREY, INK, ORANGE, PALETTE, Section, Table, number
from cefctl.reports.plots import band, line, plot
from controller.units import KW_PER_TON
from flexibility.buildings.cleaning import DailyLoads
from flexibility.buildings.duration import BatteryTerms, DurationCurves, equivalent_battery

DAYS_SHOWN = 100
_ENERGIES = ("before", "after", "after_low", "after_high", "least_effect", "most_effect")
_REPAIRS = {
    "discarded": ("Readings discarded as negative or over three times the 99th percentile", 0),
    "interpolated": ("Readings interpolated, in gaps of up to three hours", 0),
    "set_aside": ("Readings set aside, on curtailed days and experiment days", 0),
    "predicted": ("Readings predicted by the random forest", 0),
    "predicted_share": ("Their share of the metered load", 3),
    "plant_days_from_weather": ("Days of the plant's load estimated from the weather", 0),
    "scale_mean": ("Daily factor from the buildings' sum to the plant's: mean", 3),
    "scale_sd": ("Its standard deviation", 3),
    "days_left_out": ("Incomplete days left out", 0),
}


def with_duration(
    report: Report, curves: DurationCurves, daily: DailyLoads, terms: BatteryTerms
) -> Report:
    days, saved = curves.days, curves.peak_reduction()
    battery = equivalent_battery(saved.value, terms)
    dates = pd.DatetimeIndex(days.index).strftime("%Y-%m-%d")
    to_call = sorted(dates[days["must_call"]])
    figures = {
        "peak": {
            "date": dates[0],
            "before_kwh": days["before"].max(),
            "after_kwh": days["after"].max(),
            "saving_kwh": saved.as_dict(),
            "reduction_percent": saved.scaled(100 / days["before"].max()).as_dict(),
        },
        "lowest_capacity_kwh": curves.capacity,
        "days_to_call": to_call,
        "years": records(curves.years()),
        "battery": battery,
        "cleaning": daily.repairs,
    }
    repairs = [[_REPAIRS[key][0], number(n, _REPAIRS[key][1])] for key, n in daily.repairs.items()]
    first, *others = report.sections
    sections = [first, _peak(curves, battery), _years(curves), *others]
    sections.append(Section("Cleaning of the loads", table=Table(["Step", "Figure"], repairs)))
    duration = days.rename(columns={name: f"{name}_kwh" for name in _ENERGIES}).set_axis(dates)
    files = {
        "duration.csv": duration.reset_index(names="date"),
        "daily-loads.csv": daily.loads.add_suffix("_kwh").reset_index(names="date"),
    }
    return replace(
        report, figures=report.figures | figures, sections=sections, files=report.files | files
    )


def _peak(curves: DurationCurves, battery: dict[str, float]) -> Section:
    days, saved = curves.days, curves.peak_reduction()
    year = days[pd.DatetimeIndex(days.index).year == days.index[0].year].head(DAYS_SHOWN)
    mwh = {name: year[name].sort_values(ascending=False) / 1e3 for name in _ENERGIES}
    rank = range(1, len(year) + 1)
    traces = [
        *band(rank, mwh["after_low"], mwh["after_high"], ORANGE),
        line("Before", rank, mwh["before"], BLUE),
        line("After, with 95% interval", rank, mwh["after"], ORANGE),
        line("If untested ones shed least", rank, mwh["least_effect"], GREY, dash="dash", width=1),
        line("If they shed most", rank, mwh["most_effect"], GREY, dash="dot", width=1),
    ]
    return Section(
        f"Load duration in {days.index[0].year}",
        f"Calling the {year['called'].sum()} highest days lowers the peak of "
        f"{days['before'].max() / 1e3:,.1f} MWh of cooling a day by "
        f"{with_ci(saved.scaled(1e-3), 1, ' MWh')}, or {saved.value / KW_PER_TON:,.0f} "
        f"ton-hours. That equals a battery of {battery['low_kwh'] / 1e3:,.1f} to "
        f"{battery['high_kwh'] / 1e3:,.1f} MWh, costing {battery['low_usd']:,.0f} to "
        f"{battery['high_usd']:,.0f} USD. The highest days are taken as known in advance.",
        figure=plot(traces, "Days, highest first", "Cooling, MWh a day"),
    )


def _years(curves: DurationCurves) -> Section:
    days = curves.days
    by_year = days[days["rank"] <= DAYS_SHOWN].groupby(lambda date: date.year)
    traces = [
        line(str(year), rows["rank"], rows["before"] / 1e3, color)
        for (year, rows), color in zip(by_year, cycle(PALETTE))
    ]
    ends = [1, min(days["rank"].max(), DAYS_SHOWN)]
    traces.append(line("Lowest capacity", ends, [curves.capacity / 1e3] * 2, INK, dash="dash"))
    years = curves.years()
    years = years.assign(mwh=years["peak_before_kwh"] / 1e3, after=years["peak_after_kwh"] / 1e3)
    digits = {"days": 0, "mwh": 1, "after": 1, "days_to_call": 0}
    cells_by_year = [[str(year), *cells(row, digits)] for year, row in years.iterrows()]
    return Section(
        "Days that must be called",
        f"To stay within {curves.capacity / 1e3:,.1f} MWh a day, the lowest that thermostat days "
        f"can reach, {days['must_call'].sum()} of the {len(days):,} days must be called.",
        Table(["Year", "Days", "Peak, MWh", "Peak after, MWh", "Days to call"], cells_by_year),
        plot(traces, "Days, highest first", "Cooling, MWh a day"),
    )
