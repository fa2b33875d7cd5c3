"""What a portfolio adds to the report of `flex setpoint`."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from cefctl.reports.flex.report import Report, timed, with_ends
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
    sections = [
        Section(
            "Capacity of the portfolio",
            f"For the first hour of a {change_c:.3g} °C change, with 95% intervals. A dash is a "
            "figure that no model covers; totals leave it out.",
            _summary(capacities, outdoor_c),
            plot(traces, "", "Change of load, kW"),
        ),
        *report.sections,
    ]
    return replace(
        report,
        figures={"capacity": figures} | report.figures,
        sections=sections,
        files=report.files | {"capacity.csv": timed(pd.DataFrame(columns))},
    )


def _summary(capacities: Mapping[str, Capacity], outdoor_c: pd.Series) -> Table:
    hottest = int(outdoor_c.argmax())
    down, up = capacities["down"], capacities["up"]
    rows = [
        [
            name,
            *(number(side.groups[name].mean()) for side in (down, up)),
            *(number(side.groups[name].iloc[hottest]) for side in (down, up)),
        ]
        for name in down.groups.columns
    ]
    total = [
        *(number(side.total["value"].mean()) for side in (down, up)),
        *(with_ends(Interval(*side.total.iloc[hottest]), 0) for side in (down, up)),
    ]
    when = f"{outdoor_c.index[hottest]:%Y-%m-%d %H:%M} ({outdoor_c.max():.0f} °C)"
    header = ["Group", "Mean down, kW", "Mean up, kW", f"Down at {when}", "Up then"]
    return Table(header, [*rows, ["Total", *total]])
