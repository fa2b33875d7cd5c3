from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cefctl.commands.flex.options import ReportFolder, Zone, csv, number
from cefctl.options import AsJson


class Modes(StrEnum):
    heating = "heating"
    cooling = "cooling"
    both = "both"


def _celsius(flag: str, text: str) -> Any:
    return number(flag, "C", text, -60, 55)


def meters(
    data: Annotated[Path, csv("--data", "A column for each meter, and outdoor_c or outdoor_f.")],
    weather: Annotated[Path | None, csv("--weather", "The temperature, if it is apart.")] = None,
    mode: Annotated[Modes, Option("--mode", help="What to screen for.")] = Modes.both,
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
    from cefctl.commands.flex.meters_study import run
    from cefctl.reports.flex.files import deliver

    breaks = {"heating": heating_break, "cooling": cooling_break}
    events = {"heating": heating_at, "cooling": cooling_at}
    deliver(
        lambda: run(
            data,
            weather,
            zone=timezone,
            unit=unit,
            breaks_c={name: at for name, at in breaks.items() if mode in (name, Modes.both)},
            event_outdoor_c={name: at for name, at in events.items() if at is not None},
            change_c=change,
            clusters=clusters,
            select=select,
        ),
        out,
        as_json,
        inputs=(data, weather),
    )
