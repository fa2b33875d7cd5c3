"""Each machine's load over a run, as a strip that is blank while it is off."""

from cefctl.reports.page import BLUE, Figure, plot_label
from cefctl.reports.run.figure import clock_time, time_axis
from controller.staging.schedule import Schedule
from sim.backtest.result import Run

_ROW_PIXELS = 26


def machine_figure(run: Run, schedule: Schedule) -> Figure:
    timeline, machines = run.scenario.timeline, schedule.by_machine
    strips = {
        "type": "heatmap",
        # Plotly treats these as cell edges, because there is one more than there are cells.
        "x": [clock_time(run, edge) for edge in (*timeline.instants.tolist(), timeline.end)],
        "y": [plot_label(name) for name in machines],
        "z": [[round(100 * m.load) if m.on else None for m in row] for row in machines.values()],
        "zmin": 0,
        "zmax": 100,
        "ygap": 4,
        "colorscale": [[0, "#c6e2f3"], [1, BLUE]],
        "colorbar": {"title": {"text": "Load, %"}, "thickness": 12},
        "hoverongaps": False,
        "hovertemplate": "%{y}: %{z}%<extra></extra>",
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
    return {"data": [strips], "layout": layout}
