"""A run over time: one panel for the grid, each thermal network, the tanks and the price."""

from dataclasses import dataclass, field
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from cefctl.reports.page import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, Figure
from cefctl.reports.plots import Trace, axis_suffix
from controller.calendar import DAY, HOUR, Array, local_time
from controller.explain.words import kind_name
from controller.market.tariff import ALL_HOURS
from controller.plant.networks import THERMAL
from controller.units import Unit
from sim.backtest.result import Run

_KIND_COLOURS = (SKY, ORANGE, PURPLE, GREY, BLUE)
_TANK_LINES = ((BLUE, "solid"), (RED, "dot"))
_PANEL_PIXELS, _GAP_PIXELS = 190, 112
_FIRST_VIEW_DAYS = 14
# Ticks show the weekday, because loads and events follow the week.
_TIME_AXIS = {
    "type": "date",
    "hoverformat": "%a %-d %b %H:%M",
    "tickangle": 0,
    "tickformatstops": [
        {"dtickrange": [None, 500 * DAY], "value": "%H:%M<br>%a %-d"},
        {"dtickrange": [500 * DAY, None], "value": "%a<br>%-d %b"},
    ],
}


@dataclass
class _Panel:
    title: str
    unit: Unit
    traces: list[Trace] = field(default_factory=list)

    def add(self, name: str, values: Array, colour: str, **line: Any) -> Trace:
        shown = np.round(self.unit.show(values), 5 if self.unit.suffix == "usd_kwh" else 1)
        style = {"color": colour, "width": 1.3, "shape": "hv", **line}
        self.traces.append({"name": name, "y": shown.tolist(), "mode": "lines", "line": style})
        return self.traces[-1]

    def stack(self, name: str, values: Array, colour: str) -> None:
        self.add(name, values, colour, width=0).update(stackgroup="supply", fillcolor=colour)


def _grid_panel(run: Run) -> _Panel:
    timeline = run.scenario.timeline
    panel = _Panel("Grid load", run.scenario.site.units.grid)
    peaks, baseline = np.zeros(timeline.count), np.full(timeline.count, np.nan)
    for bill in run.score.bills:
        peaks[bill.cycle.holds(timeline)] = bill.peaks_kw[ALL_HOURS]
    for hour in run.score.event_hours:
        # One interval more, so that the step line covers the hour's end.
        baseline[timeline.between(hour.start, hour.start + HOUR + 1)] = hour.baseline_kw
    panel.add("Campus alone", run.dispatch.conditions.electric, GREY)
    panel.add("Grid", run.dispatch.grid_kw, BLUE)
    panel.add("Month's peak", peaks, RED, dash="dash")
    if run.score.event_hours:
        panel.add("CBP baseline", baseline, INK, width=3)
    return panel


def _thermal_panel(run: Run, network: str) -> _Panel:
    plant, dispatch = run.scenario.site.plant, run.dispatch
    panel = _Panel(network.capitalize(), run.scenario.site.units.of(network))
    # By-products lie at the bottom, and each kind has the same colour in every panel.
    kinds = dict.fromkeys(group.kind for group in plant.groups if not group.by_products)
    colours = dict(zip(kinds, cycle(_KIND_COLOURS)))
    suppliers = sorted(plant.suppliers(network), key=lambda g: (not g.by_products, g.is_backup))
    for kind in dict.fromkeys(group.kind for group in suppliers):
        outputs = {g.name: dispatch.output_kw[g.name] for g in suppliers if g.kind == kind}
        made = plant.made_kw(network, outputs)
        panel.stack(f"{kind_name(kind)}s".capitalize(), made, colours.get(kind, GREEN))
    panel.add("Load", dispatch.conditions.loads[network], INK)
    unmet = dispatch.unmet_kw[network]
    if (missed := unmet > 1e-4 * dispatch.conditions.loads[network].max()).any():
        marks = {"mode": "markers", "marker": {"color": RED, "symbol": "x", "size": 7}}
        panel.add("Unmet", np.where(missed, unmet, np.nan), RED).update(marks)
    return panel


def _tank_panel(run: Run) -> _Panel:
    panel = _Panel("Tanks", Unit("percent", "% full", 0.01))
    for tank in run.scenario.true_plant.plant.storage:
        colour, dash = _TANK_LINES[list(THERMAL).index(tank.network)]
        opening = np.append(tank.initial_kwh, run.dispatch.level_kwh[tank.name][:-1])
        share = opening / tank.capacity_kwh
        panel.add(tank.label.capitalize(), share, colour, shape="linear", dash=dash)
    return panel


def _panels(run: Run) -> list[_Panel]:
    site, conditions = run.scenario.site, run.dispatch.conditions
    price = _Panel("Price", site.units.price)
    price.add("Electricity price", conditions.price, PURPLE)
    thermal = [_thermal_panel(run, n) for n in site.plant.served if conditions.loads[n].any()]
    panels = _grid_panel(run), *thermal, _tank_panel(run), price
    return [panel for panel in panels if panel.traces]


def _first_view(run: Run) -> tuple[int, int]:
    """A fortnight around the first event: a season at once is too dense to read."""
    scenario, hours = run.scenario, run.score.event_hours
    start = hours[0].start - _FIRST_VIEW_DAYS * DAY // 2 if hours else scenario.start
    start = max(min(start, scenario.end - _FIRST_VIEW_DAYS * DAY), scenario.start)
    return start, min(start + _FIRST_VIEW_DAYS * DAY, scenario.end)


def clock_time(run: Run, instant: int) -> str:
    return f"{local_time(instant, run.scenario.site.timezone):%Y-%m-%d %H:%M}"


def time_axis(run: Run) -> dict[str, Any]:
    return _TIME_AXIS | {"range": [clock_time(run, edge) for edge in _first_view(run)]}


def run_figure(run: Run) -> Figure:
    scenario, panels, clock = run.scenario, _panels(run), partial(clock_time, run)
    times = [clock(start) for start in scenario.timeline.instants.tolist()]
    height = len(panels) * (_PANEL_PIXELS + _GAP_PIXELS)
    spans = [{"count": days, "label": f"{days} days", "step": "day"} for days in (3, 14)]
    layout: dict[str, Any] = {
        "height": height + 90,
        "hovermode": "x unified",
        "margin": {"t": 70},
        "shapes": [
            {"type": "rect", "x0": clock(event.start), "x1": clock(event.end), "yref": "paper"}
            | {"y0": 0, "y1": 1, "fillcolor": ORANGE, "opacity": 0.22, "line": {"width": 0}}
            for event in scenario.events
            if event.end > scenario.start and event.start < scenario.end
        ],
    }
    buttons = {"buttons": [*spans, {"step": "all"}], "x": 1, "xanchor": "right", "y": 1.02}
    traces = []
    for position, panel in enumerate(panels):
        number, top = axis_suffix(position + 1), 1 - position / len(panels)
        top -= (_GAP_PIXELS / height) / 2
        layout[f"yaxis{number}"] = {
            "domain": [max(top - _PANEL_PIXELS / height, 0), top],
            "title": {"text": f"{panel.title}, {panel.unit.label}"},
            "fixedrange": True,
            "tickformat": ",~r",
            "anchor": f"x{number}",
        }
        # Each panel has its own dates: the figure is taller than a screen.
        link = {"matches": "x"} if position else {"rangeselector": buttons}
        layout[f"xaxis{number}"] = time_axis(run) | {"anchor": f"y{number}", **link}
        layout[f"legend{number}"] = {"orientation": "h", "x": 0, "y": top, "yanchor": "bottom"}
        place = {"xaxis": f"x{number}", "yaxis": f"y{number}", "legend": f"legend{number}"}
        traces += [{"type": "scatter", "x": times, **trace, **place} for trace in panel.traces]
    return {"data": traces, "layout": layout}
