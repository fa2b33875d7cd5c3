import math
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
    window: Annotated[float, number("--window", "HOURS", "Load shifting window.", 0.1, 744)] = 6.0,
    reduction: Annotated[
        float | None, _kw("--reduction", "Largest fall. Default: the inventory's, at once.")
    ] = None,
    increase: Annotated[
        float | None, _kw("--increase", "Largest rise. Default: the largest fall.")
    ] = None,
    floor: Annotated[float | None, _kw("--floor", "No load is shifted below this.")] = None,
    ceiling: Annotated[float | None, _kw("--ceiling", "No load is shifted above this.")] = None,
    portion: Annotated[
        float | None, _kw("--portion", "Extreme strategy's step. Default: the peak.", 0.001)
    ] = None,
    mean_load: Annotated[float | None, _kw("--mean-load", "Scale the load to this.", 0.001)] = None,
    wind_share: Annotated[
        float, number("--wind-share", "N", "Wind's share; the rest is solar.", 0, 1)
    ] = 0.7,
    timezone: Zone = "UTC",
    loads_timezone: Annotated[
        str | None,
        Option(metavar="ZONE", callback=known_zone, help="The load's zone, if it differs."),
    ] = None,
    out: ReportFolder = None,
    as_json: AsJson = False,
) -> None:
    """What an inventory of devices could shed, and what shifting its load is worth."""
    from adapters.files.flexibility.columns import errors_naming_files
    from adapters.files.flexibility.inventory import read_inventory
    from adapters.files.flexibility.market import read_market
    from cefctl.reports.flex.devices import inventory_report, with_shifting
    from cefctl.reports.flex.files import emit_report
    from flexibility.devices.limits import Limits
    from flexibility.devices.study import study_shifting

    given = {"reduction": reduction, "increase": increase, "floor": floor, "ceiling": ceiling}
    only_with("--loads", loads, market=market, portion=portion, mean_load=mean_load, **given)
    stock = read_inventory(inventory)
    report = inventory_report(stock)
    if loads is not None:
        zones = timezone, loads_timezone or timezone
        prices = read_market(loads, market or loads, *zones, mean_load, wind_share)
        fall = stock.reduction_kw() if reduction is None else reduction
        rise = fall if increase is None else increase
        limits = Limits(fall, rise, window, floor or 0.0, math.inf if ceiling is None else ceiling)
        with errors_naming_files(loads, market or loads):
            study = study_shifting(prices.series, limits, portion)
        notes = [*prices.notes, "Loads, prices and generation are taken as known in advance."]
        if (lasting := stock.reduction_kw(window / 2)) < fall:
            notes.append(
                f"Only {lasting:,.0f} of the {fall:,.0f} kW lasts half a window. "
                f"For a cautious figure, give --reduction {lasting:g}."
            )
        if hours := study.hours_left_out:
            notes.append(f"{hours:,g} hours lie in windows with a gap, and are left out.")
        report = with_shifting(report, study, prices.currency, notes)
    emit_report(report, out, as_json, inputs=(inventory, loads, market))
