from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from cefctl.commands.flex.options import ReportFolder, Zone, csv, number
from cefctl.options import AsJson


def _celsius(flag: str, text: str) -> Any:
    return number(flag, "C", text, -60, 55)


def meters(
    data: Annotated[Path, csv("--data", "A column for each meter, and outdoor_c or outdoor_f.")],
    weather: Annotated[Path | None, csv("--weather", "A separate temperature file.")] = None,
    mode: Annotated[
        Literal["heating", "cooling", "both"], Option(help="What to screen for.")
    ] = "both",
    unit: Annotated[
        str, Option("--unit", metavar="UNIT", help="Of readings: kwh, wh or mwh; kw, w or mw.")
    ] = "kwh",
    change: Annotated[float, number("--change", "C", "Degrees of set point.", 0.1, 20)] = 4.0,
    heating_break: Annotated[float, _celsius("--heating-break", "Heating runs below.")] = 15.0,
    cooling_break: Annotated[float, _celsius("--cooling-break", "Cooling runs above.")] = 18.0,
    heating_at: Annotated[
        float | None, _celsius("--heating-at", "Outdoors in the event. Default: 1% coldest.")
    ] = None,
    cooling_at: Annotated[
        float | None, _celsius("--cooling-at", "Outdoors in the event. Default: 1% hottest.")
    ] = None,
    clusters: Annotated[
        int | None, number("--clusters", "N", "Default: by inertia and silhouette.", 1, 100)
    ] = None,
    select: Annotated[
        int | None,
        number("--select", "N", "Clusters to take. Default: the strongly correlated.", 1, 100),
    ] = None,
    timezone: Zone = "UTC",
    out: ReportFolder = None,
    as_json: AsJson = False,
) -> None:
    """Find the customers who heat or cool with electricity, and what each could shed."""
    from adapters.files.flexibility.columns import errors_naming_files
    from adapters.files.flexibility.meters import read_meters
    from cefctl.reports.flex.files import emit_report
    from cefctl.reports.flex.meters import meters_report
    from flexibility.meters.screening import screen_meters
    from flexibility.meters.split import COOLING, HEATING

    loads, outdoor = read_meters(data, weather, timezone, unit)
    both = replace(HEATING, break_c=heating_break), replace(COOLING, break_c=cooling_break)
    events = {"heating": heating_at, "cooling": cooling_at}
    with errors_naming_files(data, weather):
        screening = screen_meters(
            loads,
            outdoor,
            [use for use in both if mode in (use.name, "both")],
            change_c=change,
            clusters=clusters,
            select=select,
            event_outdoor_c={name: at for name, at in events.items() if at is not None},
        )
    notes = []
    if unmatched := len(loads) - outdoor.reindex(loads.index).count():
        notes.append(f"{unmatched:,} of {len(loads):,} times have no temperature and are left out.")
    report = meters_report(screening, loads, change, notes)
    emit_report(report, out, as_json, inputs=(data, weather))
