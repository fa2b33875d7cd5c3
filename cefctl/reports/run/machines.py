"""Each machine's load over a run, as a strip that is blank while it is off."""

from typing import Any

from cefctl.reports.page import BLUE, PURPLE, Figure, plot_label
from cefctl.reports.run.figure import clock_time, time_axis
from controller.staging.schedule import Schedule
from sim.backtest.result import Run

_ROW_PIXELS = 26
_COLOURS, _ICE_COLOURS = [[0, "#c6e2f3"], [1, BLUE]], [[0, "#f3dce9"], [1, PURPLE]]


def machine_figure(run: Run, schedule: Schedule) -> Figure:
    timeline, machines = run.scenario.timeline, schedule.by_machine
    modes = dict.fromkeys(group.mode.name for group in run.scenario.site.plant.groups)

    def strips(mode: str) -> dict[str, Any]:
        title, colours = ("Making ice", _ICE_COLOURS) if mode else ("Load", _COLOURS)
        loads = [
            [round(100 * m.load) if m.on and m.mode == mode else None for m in row]
            for row in machines.values()
        ]
        return {
            "type": "heatmap",
            # Plotly treats these as cell edges, because there is one more than there are cells.
            "x": [clock_time(run, edge) for edge in (*timeline.instants.tolist(), timeline.end)],
            "y": [plot_label(name) for name in machines],
            "z": loads,
            "zmin": 0,
            "zmax": 100,
            "ygap": 4,
            "colorscale": colours,
            "colorbar": {"title": {"text": f"{title}, %", "side": "right"}, "thickness": 12}
            | ({"x": 1.1} if mode else {}),
            "hoverongaps": False,
            "hovertemplate": f"%{{y}}: %{{z}}%{' making ice' if mode else ''}<extra></extra>",
        }

    layout = {
        "height": 110 + _ROW_PIXELS * max(len(machines), 4),
        "xaxis": time_axis(run),
        "yaxis": {
            "type": "category",
            "autorange": "reversed",
            "fixedrange": True,
            "showgrid": False,
        },
    }
    return {"data": [strips(mode) for mode in modes], "layout": layout}
