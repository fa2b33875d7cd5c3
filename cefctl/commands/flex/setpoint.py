from pathlib import Path
from typing import Annotated

from typer import Option

from cefctl.commands.flex.options import ReportFolder, Zone, csv, day, number, only_with
from cefctl.options import AsJson


def setpoint(
    portfolio: Annotated[Path | None, csv("--portfolio", "Groups of thermostatic loads.")] = None,
    weather: Annotated[Path | None, csv("--weather", "Outdoor temperature over time.")] = None,
    events: Annotated[Path | None, csv("--events", "Your own set point events, to fit.")] = None,
    change: Annotated[float, number("--change", "C", "Degrees up and down.", 0.1, 10)] = 2.0,
    start: Annotated[
        str | None, Option("--start", metavar="DATE", help="First local day of the weather.")
    ] = None,
    end: Annotated[
        str | None, Option("--end", metavar="DATE", help="The local day after the last.")
    ] = None,
    by_hour: Annotated[
        bool, Option("--by-hour", help="Run air conditioners through the weather; fit each hour.")
    ] = False,
    devices: Annotated[int, number("--devices", "N", "Simulated of each kind.", 10, 1e6)] = 2_000,
    seed: Annotated[int, number("--seed", "N", "Random seed of the simulation.")] = 0,
    timezone: Zone = "UTC",
    out: ReportFolder = None,
    as_json: AsJson = False,
) -> None:
    """Load shed or added by moving thermostats: simulated, published or from your events."""
    from cefctl.commands.flex.setpoint_study import WeatherFile, run
    from cefctl.reports.flex.files import emit_report

    only_with("--weather", weather, portfolio=portfolio, start=start, end=end, by_hour=by_hour)
    first, last = (day("--start", start) if start else None, day("--end", end) if end else None)
    forecast = WeatherFile(weather, first, last, by_hour) if weather else None
    report = run(
        portfolio, forecast, events, change_c=change, zone=timezone, devices=devices, seed=seed
    )
    emit_report(report, out, as_json, inputs=(portfolio, weather, events))
