from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cefctl.commands.flex.options import ReportFolder, Zone, csv, known_zone, number, only_with
from cefctl.options import AsJson


def _kw(flag: str, text: str, low: float = 0) -> Any:
    return number(flag, "KW", text, low)


def devices(
    inventory: Annotated[Path, csv("--inventory", "What each group sheds, and for how long.")],
    loads: Annotated[Path | None, csv("--loads", "The electric load to shift.")] = None,
    market: Annotated[
        Path | None, csv("--market", "Prices and generation, if the loads lack them.")
    ] = None,
    window: Annotated[float, number("--window", "HOURS", "Load moves within it.", 0.1, 744)] = 6.0,
    reduction: Annotated[
        float | None, _kw("--reduction", "Largest fall. Default: the inventory's, at once.")
    ] = None,
    increase: Annotated[
        float | None, _kw("--increase", "Largest rise. Default: the largest fall.")
    ] = None,
    floor: Annotated[float | None, _kw("--floor", "No load is shifted below this.")] = None,
    ceiling: Annotated[float | None, _kw("--ceiling", "No load is shifted above this.")] = None,
    portion: Annotated[
        float | None, _kw("--portion", "Of the extreme strategy. Default: the peak.", 0.001)
    ] = None,
    mean_load: Annotated[float | None, _kw("--mean-load", "Scale the load to this.", 0.001)] = None,
    wind_share: Annotated[
        float, number("--wind-share", "N", "Of generation; the rest is solar.", 0, 1)
    ] = 0.7,
    timezone: Zone = "UTC",
    loads_timezone: Annotated[
        str | None,
        Option(metavar="ZONE", callback=known_zone, help="Of a load from another place."),
    ] = None,
    out: ReportFolder = None,
    as_json: AsJson = False,
) -> None:
    """What an inventory of devices could shed, and what shifting its load is worth."""
    from cefctl.commands.flex.devices_study import Shifting, run
    from cefctl.reports.flex.files import deliver

    limits = {"reduction": reduction, "increase": increase, "floor": floor, "ceiling": ceiling}
    only_with("--loads", loads, market=market, portion=portion, mean_load=mean_load, **limits)
    shifting = None
    if loads is not None:
        shifting = Shifting(
            loads,
            market or loads,
            zone=timezone,
            loads_zone=loads_timezone or timezone,
            mean_load_kw=mean_load,
            wind_share=wind_share,
            window_hours=window,
            reduction_kw=reduction,
            increase_kw=increase,
            floor_kw=floor or 0.0,
            ceiling_kw=ceiling,
            portion_kw=portion,
        )
    deliver(lambda: run(inventory, shifting), out, as_json, inputs=(inventory, loads, market))
