"""`report.html` for a sweep: medians as lines, and the middle half of the trials as bands."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from cefctl.reports.page import BLUE, INK, PALETTE, Section, Table, number, render_page
from cefctl.reports.plots import Trace, band, line, panels, plot
from controller.calendar import local_time
from forecasting.martingale import MartingaleLoads
from forecasting.types import LOADS
from sim.sweep.grid import Grid, Setting
from sim.sweep.results import Sweep, quartiles
from sim.sweep.trial import daily_peaks_to_date

_NAMES = {
    "policy": "Policy",
    "loads": "Error on",
    "error": "Forecast error",
    "buffer": "Buffer, sigmas",
    "horizon_hours": "Horizon, hours",
    "bid_kw": "Bid, kW",
}
_MEASURES = {
    "above_bound_usd": ("Bill above the optimum, {currency}", 0),
    "peak_kw": ("Peak, kW", 0),
    "worst_delivery": ("Worst hour, share of the bid", 2),
}
_ERROR_DRAWS = 5


def _varied(grid: Grid) -> list[str]:
    return [axis for axis in _NAMES if len(getattr(grid, axis)) > 1]


def _value(setting: Setting, axis: str) -> str:
    value = getattr(setting, axis)
    return value if isinstance(value, str) else f"{value:,g}"


def _label(setting: Setting, axes: Sequence[str]) -> str:
    forms = {"policy": "{} policy", "loads": "error on {}", "error": "error {}"}
    forms |= {"buffer": "buffer {}", "horizon_hours": "{} h horizon", "bid_kw": "{} kW bid"}
    return ", ".join(forms[axis].format(_value(setting, axis)) for axis in axes)


def _slice(sweep: Sweep, free: Sequence[str]) -> tuple[list[Setting], str]:
    """The settings in which all but `free` are held: the error at its largest, the buffer and the
    horizon at the site's own if those were tried, and the rest at their first value."""
    grid, control = sweep.grid, sweep.scenario.site.control
    own: dict[str, Any] = {"buffer": control.buffer_sigmas, "horizon_hours": control.horizon_hours}
    tried = {axis: value for axis, value in own.items() if value in getattr(grid, axis)}
    usual = replace(grid.settings[0], error=max(grid.error), **tried)
    held = [axis for axis in _varied(grid) if axis not in free]
    kept = [s for s in grid.settings if all(getattr(s, a) == getattr(usual, a) for a in held)]
    return kept, f" At {_label(usual, held)}." if held else ""


def _spread(name: str, x: Sequence[Any], values: Any, colour: str) -> list[Trace]:
    low, median, high = values
    middle = line(name, x, median, colour) | {"mode": "lines+markers", "marker": {"size": 5}}
    return [trace | {"legendgroup": name} for trace in (*band(x, low, high, colour), middle)]


def against(sweep: Sweep, axis: str, measure: str, free: Sequence[str]) -> list[Trace]:
    """A line for each value of the `free` axes."""
    named = [name for name in _varied(sweep.grid) if name in free] or ["policy"]
    lines: dict[str, list[Setting]] = {}
    for setting in sorted(_slice(sweep, [axis, *free])[0], key=lambda s: getattr(s, axis)):
        lines.setdefault(_label(setting, named), []).append(setting)
    traces = []
    for (name, settings), colour in zip(lines.items(), cycle(PALETTE)):
        values = np.array([sweep.quartiles(setting, measure) for setting in settings]).T
        traces += _spread(name, [getattr(setting, axis) for setting in settings], values, colour)
    return traces


def _measures(sweep: Sweep) -> Iterator[tuple[str, str, int]]:
    for place, network in enumerate(sweep.scenario.site.plant.served):
        measure = f"lost_{network}_hours"
        if not place or any(figures.get(measure, 0) >= 0.005 for figures in sweep.figures):
            yield measure, f"Hours of lost {network}", 2
    for measure, (title, digits) in _MEASURES.items():
        if any(figures.get(measure, 0) is not None for figures in sweep.figures):
            yield measure, title.format(currency=sweep.scenario.site.units.currency), digits


def _axis_section(sweep: Sweep, axis: str) -> Section:
    free = ("policy", "loads")
    shown = {title: against(sweep, axis, measure, free) for measure, title, _ in _measures(sweep)}
    is_figure_9 = axis == "error" and "cooling" in sweep.scenario.site.plant.served
    text = "The first panel is the paper's Figure 9." if is_figure_9 else ""
    heading = f"By {_NAMES[axis].partition(',')[0].lower()}"
    text += _slice(sweep, [axis, *free])[1]
    return Section(heading, text, figure=panels(shown, _NAMES[axis]))


def _peak_section(sweep: Sweep) -> Section:
    timeline, (settings, held) = sweep.scenario.timeline, _slice(sweep, ["policy", "buffer"])
    days = sorted(set(timeline.index.tz_convert(timeline.zone).strftime("%Y-%m-%d")))
    traces = []
    for setting, colour in zip(settings, cycle(PALETTE)):
        values = sweep.quartiles(setting, "daily_peak_kw")
        traces += _spread(_label(setting, ["policy", "buffer"]), days, values, colour)
    if best := sweep.references[settings[0].bid_kw].optimum_dispatch:
        peaks = daily_peaks_to_date(timeline, best.grid_kw)
        traces.append(line("perfect-foresight optimum", days, peaks, INK, dash="dash"))
    text = "Without a buffer, each error that raises the peak becomes the next target (Figure 7)."
    return Section("The month's peak so far", text + held, figure=plot(traces, "", "kW"))


def _error_section(sweep: Sweep) -> Section:
    """Measured from forecasts of a constant load, with the model that the trials used."""
    hours, level = max(sweep.grid.horizon_hours), 100.0
    times = pd.date_range("2000-01-01", periods=hours + 200, freq="h", tz="UTC")
    truth, errors = pd.DataFrame(dict.fromkeys(LOADS, level), times), []
    for seed in range(sweep.grid.seed, sweep.grid.seed + _ERROR_DRAWS):
        model = MartingaleLoads(truth, {"electric": 1.0}, seed)
        aheads = (truth.iloc[now : now + hours, :0] for now in range(200))
        errors += [model.predict(truth, ahead)["electric"].mean - level for ahead in aheads]
    leads = list(range(1, hours + 1))
    traces = [
        *_spread("size of the error", leads, quartiles(np.abs(errors)), BLUE),
        line("root mean square", leads, np.sqrt(np.mean(np.square(errors), axis=0)), INK),
    ]
    text = f"Measured on {len(errors):,} forecasts by the error model of the trials (Figure 6)."
    figure = plot(traces, "Hours ahead", "Sigmas", yaxis={"rangemode": "tozero"})
    return Section("Forecast error by lead time", text, figure=figure)


def quartile_table(sweep: Sweep) -> Table:
    axes, measures = _varied(sweep.grid) or ["policy"], list(_measures(sweep))

    def cell(setting: Setting, measure: str, digits: int) -> str:
        low, median, high = (number(value, digits) for value in sweep.quartiles(setting, measure))
        return median if low == high else f"{median} ({low} to {high})"

    rows = [
        [*(_value(s, axis) for axis in axes), *(cell(s, m, digits) for m, _, digits in measures)]
        for s in sweep.grid.settings
    ]
    return Table([*(_NAMES[axis] for axis in axes), *(title for _, title, _ in measures)], rows)


def sweep_report(sweep: Sweep) -> str:
    scenario, grid = sweep.scenario, sweep.grid
    zone = scenario.site.timezone
    text = "Medians, with the first and third quartiles. "
    if served := scenario.site.plant.served:
        text += f"Lost {served[0]} is unmet {served[0]} over the mean {served[0]} load. "
    text += "The optimum is the bill with perfect foresight; no bill counts unmet load."
    sections = [
        *(_axis_section(sweep, axis) for axis in _varied(grid) if axis not in ("policy", "loads")),
        _peak_section(sweep),
        _error_section(sweep),
        Section("Every setting", text, quartile_table(sweep)),
    ]
    subtitle = (
        f"{grid.trials} backtests of each setting, {local_time(scenario.start, zone):%d %b %Y} to "
        f"{local_time(scenario.end - 1, zone):%d %b %Y}. Lines are medians, and bands reach from "
        "the first quartile to the third. Figure numbers are de Chalendar, Glynn and Benson's."
    )
    return render_page(scenario.site.name, sections, subtitle=subtitle, notes=sweep.notes)
