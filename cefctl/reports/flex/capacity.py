"""What a portfolio adds to the report of `flex setpoint`."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from cefctl.reports.flex.report import Report, with_ci, with_time_column
from cefctl.reports.page import BLUE, ORANGE, Section, Table, number
from cefctl.reports.plots import band, line, plot
from flexibility.interval import Interval
from flexibility.setpoint.portfolio import Capacity


def with_capacity(
    report: Report, capacities: Mapping[str, Capacity], outdoor_c: pd.Series, change_c: float
) -> Report:
    columns = {"outdoor_c": outdoor_c}
    figures = {"change_c": change_c, "time": list(outdoor_c.index), "outdoor_c": outdoor_c}
    traces = []
    for (direction, capacity), color in zip(capacities.items(), (BLUE, ORANGE), strict=True):
        total = capacity.total
        columns |= {f"{direction}_{end}_kw".replace("_value", ""): total[end] for end in total}
        columns |= {f"{name} ({direction}, kW)": kw for name, kw in capacity.groups.items()}
        figures[f"{direction}_kw"] = dict(total.items())
        figures[f"{direction}_kw_by_group"] = dict(capacity.groups.items())
        shown = -total if direction == "down" else total
        traces += band(total.index, shown["low"], shown["high"], color)
        traces.append(line(direction.capitalize(), total.index, shown["value"], color))
    section = Section(
        "Capacity of the portfolio",
        f"For the first hour of a {change_c:.3g} °C change, with 95% intervals. A dash is a "
        "figure that no model covers; totals leave it out.",
        _summary(capacities, outdoor_c),
        plot(traces, "", "Change of load, kW"),
    )
    files = report.files | {"capacity.csv": with_time_column(pd.DataFrame(columns))}
    figures = {"capacity": figures} | report.figures
    return replace(report, figures=figures, sections=[section, *report.sections], files=files)


def _summary(capacities: Mapping[str, Capacity], outdoor_c: pd.Series) -> Table:
    hottest = int(outdoor_c.argmax())
    sides = capacities["down"], capacities["up"]
    rows = []
    for name in sides[0].groups.columns:
        down, up = (side.groups[name] for side in sides)
        values = down.mean(), up.mean(), down.iloc[hottest], up.iloc[hottest]
        rows.append([name, *map(number, values)])
    total = [number(side.total["value"].mean()) for side in sides]
    total += [with_ci(Interval(*side.total.iloc[hottest]), 0) for side in sides]
    when = f"{outdoor_c.index[hottest]:%Y-%m-%d %H:%M} ({outdoor_c.max():.0f} °C)"
    header = ["Group", "Mean down, kW", "Mean up, kW", f"Down at {when}", "Up then"]
    return Table(header, [*rows, ["Total", *total]])
