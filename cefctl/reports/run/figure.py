"""A run over time: one panel for the grid, each network, the storage and the price."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from cefctl.reports.page import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, Figure, plot_label
from cefctl.reports.plots import Trace, axis_suffix
from controller.calendar import DAY, HOUR, Array, local_time
from controller.explain.words import kind_name
from controller.market.tariff import ALL_HOURS
from controller.plant.machines import NOISE, Group
from controller.units import Unit
from sim.backtest.result import Run

# Kinds that can share a panel differ in colour.
_KIND_COLOURS = {
    "chiller": SKY,
    "absorption_chiller": PURPLE,
    "hrc": GREEN,
    "boiler": ORANGE,
    "heat_exchanger": BLUE,
    "heat_pump": SKY,
    "electric_boiler": "#f0e442",
    "generator": RED,
}
_PALE = "#c5cbd2"
_STORAGE_LINES = ((BLUE, "solid"), (RED, "dot"), (GREEN, "dash"), (PURPLE, "dashdot"))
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
        shown = self.unit.show(values)
        largest = np.nanmax(np.abs(shown), initial=0.0)
        shown = np.round(shown, max(3 - int(np.floor(np.log10(largest or 1))), 0))
        style = {"color": colour, "width": 1.3, "shape": "hv", **line}
        self.traces.append({"name": name, "y": shown.tolist(), "mode": "lines", "line": style})
        return self.traces[-1]

    def stack(self, name: str, values: Array, colour: str) -> None:
        self.add(name, values, colour, width=0).update(stackgroup="supply", fillcolor=colour)

    def stack_below(self, name: str, values: Array, colour: str) -> None:
        """Nothing is drawn for a flow that is never more than the solver's rounding."""
        drawn = (abs(y) for trace in self.traces for y in trace["y"])
        if self.unit.show(values.max()) > NOISE * max(drawn, default=0.0):
            trace = self.add(name, -np.maximum(values, 0), colour, width=0)
            hatching = {"shape": "/", "bgcolor": "white", "fgcolor": colour, "solidity": 0.6}
            trace.update(stackgroup="use", fillcolor=colour, fillpattern=hatching | {"size": 5})


def _grid_panel(run: Run) -> _Panel:
    timeline = run.scenario.timeline
    panel = _Panel("Grid load", run.scenario.site.units.grid)
    peaks, baseline = np.zeros(timeline.count), np.full(timeline.count, np.nan)
    for bill in run.score.bills:
        peaks[bill.cycle.holds(timeline)] = bill.peaks_kw[ALL_HOURS]
    for hour in run.score.event_hours:
        # One interval more, so that the step line covers the hour's end.
        baseline[timeline.between(hour.start, hour.start + HOUR + 1)] = hour.baseline_kw
    if run.dispatch.conditions.electric.any():
        panel.add("Campus alone", run.dispatch.conditions.electric, GREY)
    panel.add("Grid", run.dispatch.grid_kw, BLUE)
    panel.add("Month's peak", peaks, RED, dash="dash")
    if run.score.event_hours:
        panel.add("CBP baseline", baseline, INK, width=3)
    return panel


def _electricity_panel(run: Run) -> _Panel:
    plant, dispatch = run.scenario.true_plant.plant, run.dispatch
    panel, zeros = _Panel("Electricity", run.scenario.site.units.grid), 0 * dispatch.grid_kw
    generated = sum((dispatch.output_kw[group.name] for group in plant.generators), zeros)
    stored = sum((dispatch.discharge_kw[battery.name] for battery in plant.batteries), zeros)
    solar = zeros + dispatch.solar_used_kw
    if plant.generators:
        panel.stack("Generators", generated, _KIND_COLOURS["generator"])
    if plant.solar:
        panel.stack("Solar used", solar, ORANGE)
    if plant.batteries:
        panel.stack("Battery discharge", np.maximum(stored, 0), GREEN)
    panel.stack("Import", np.maximum(dispatch.grid_kw, 0), SKY)
    if plant.solar:
        panel.stack("Solar curtailed", np.maximum(dispatch.conditions.solar - solar, 0), _PALE)
    panel.stack_below("Battery charge", -stored, GREEN)
    panel.stack_below("Export", -dispatch.grid_kw, BLUE)
    load = dispatch.grid_kw + generated + solar + stored
    panel.add("Load, with the plant" if plant.groups else "Load", load, INK)
    return panel


def _thermal_panel(run: Run, network: str) -> _Panel:
    plant, dispatch = run.scenario.true_plant.plant, run.dispatch
    panel = _Panel(network.capitalize(), run.scenario.site.units.of(network))

    def made_kw(groups: Iterable[Group]) -> Array:
        return plant.made_kw(network, {g.name: dispatch.output_kw[g.name] for g in groups})

    def by_kind(groups: list[Group]) -> Iterator[tuple[str, Array, str]]:
        for kind in dict.fromkeys(group.kind for group in groups):
            made = made_kw(group for group in groups if group.kind == kind)
            yield f"{kind_name(kind)}s", made, _KIND_COLOURS.get(kind, GREY)

    # By-products lie at the bottom.
    suppliers = sorted(plant.suppliers(network), key=lambda g: (not g.by_products, g.is_backup))
    for name, made, colour in by_kind(suppliers):
        panel.stack(name.capitalize(), made, colour)
    for tank in filter(plant.chargers, plant.storage_on(network)):
        ice = made_kw(plant.chargers(tank))
        panel.stack("Melting ice", np.maximum(dispatch.discharge_kw[tank.name] + ice, 0), BLUE)
        panel.stack_below("Making ice", ice, PURPLE)
    for name, made, colour in by_kind([group for group in plant.groups if group.uses(network)]):
        panel.stack_below(f"To {name}", -made, colour)
    if network in dispatch.rejected_kw:
        panel.stack_below("Rejected", dispatch.rejected_kw[network], GREY)
    panel.add("Load", dispatch.conditions.loads[network], INK)
    unmet = dispatch.unmet_kw[network]
    if (missed := unmet > 1e-4 * dispatch.conditions.loads[network].max()).any():
        marks = {"mode": "markers", "marker": {"color": RED, "symbol": "x", "size": 7}}
        panel.add("Unmet", np.where(missed, unmet, np.nan), RED).update(marks)
    return panel


def _storage_panel(run: Run) -> _Panel:
    panel = _Panel("Storage", Unit("percent", "% full", 0.01))
    for tank, (colour, dash) in zip(run.scenario.true_plant.plant.storage, cycle(_STORAGE_LINES)):
        opening = np.append(tank.initial_kwh, run.dispatch.level_kwh[tank.name][:-1])
        name = plot_label(tank.name if tank.is_battery else tank.label.capitalize())
        panel.add(name, opening / tank.capacity_kwh, colour, shape="linear", dash=dash)
    return panel


def _panels(run: Run) -> list[_Panel]:
    site, conditions = run.scenario.site, run.dispatch.conditions
    plant, price = site.plant, _Panel("Price", site.units.price)
    price.add("Electricity price", conditions.price, PURPLE)
    if site.tariff.export_price is not None:
        price.add("Export price", conditions.sale_price, GREEN, dash="dot")
    in_use = (
        network
        for network in plant.served
        if conditions.loads[network].any() or any(g.uses(network) for g in plant.groups)
    )
    networks = [_electricity_panel(run)] if plant.most_generated_kw else []
    networks += [_thermal_panel(run, network) for network in in_use]
    panels = _grid_panel(run), *networks, _storage_panel(run), price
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
        "margin": {"t": 70, "l": 90},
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
            "title": {"text": f"{panel.title}, {panel.unit.label}", "standoff": 12},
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
