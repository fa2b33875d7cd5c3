import math
from pathlib import Path
from typing import Annotated

from typer import Option

from cefctl.commands.flex.options import LARGEST, ReportFolder, Zone, csv, day, number, only_with
from cefctl.options import AsJson
from controller.errors import InputError
from controller.units import KW_PER_TON

Pair = tuple[float, float]


def _feature_weight(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        if name and 0 <= float(value) <= 1e6:
            return name, float(value)
    except ValueError:
        pass
    raise InputError(f'--weight "{text}" is not a feature and a weight. Write it like year=0.5.')


def _range(flag: str, ends: Pair | None, scale: float = 1.0) -> Pair | None:
    if ends and not 0 < ends[0] <= ends[1] <= LARGEST:
        raise InputError(f"{flag} takes two positive numbers. Give the lower first.")
    return ends and (ends[0] * scale, ends[1] * scale)


def buildings(
    experiments: Annotated[Path, csv("--experiments", "Daily cooling at two set points.")],
    features: Annotated[Path, csv("--features", "A row for every building.")],
    loads: Annotated[Path | None, csv("--loads", "Cooling of the plant or its buildings.")] = None,
    alpha: Annotated[
        float, number("--alpha", "N", "0 averages the tested; inf takes the nearest.", 0, math.inf)
    ] = 3.0,
    weights: Annotated[
        str, Option("--weights", metavar="SET", help="uniform, or a published set from 1 to 10.")
    ] = "1",
    weight: Annotated[
        list[str] | None,
        Option("--weight", metavar="FEATURE=N", help="One feature's weight. Repeatable."),
    ] = None,
    tune: Annotated[
        bool, Option("--tune", help="Use the alpha and weights of least leave-one-out error.")
    ] = False,
    budget: Annotated[
        float | None, number("--budget", "N", "USD to spend; buildings, without cost_usd.")
    ] = None,
    days: Annotated[int, number("--days", "N", "Highest days called each year.", 0, 366)] = 10,
    curtailed: Annotated[
        list[str] | None,
        Option("--curtailed", metavar="DATE", help="A day of curtailed cooling. Repeatable."),
    ] = None,
    load_unit: Annotated[
        str | None, Option("--load-unit", metavar="UNIT", help="For columns without one: ton_h...")
    ] = None,
    kw_per_ton: Annotated[
        Pair | None, Option("--kw-per-ton", metavar="LOW HIGH", help="The plant's efficiency.")
    ] = None,
    battery_price: Annotated[
        Pair | None, Option("--battery-price", metavar="LOW HIGH", help="In USD per kWh.")
    ] = None,
    timezone: Zone = "UTC",
    out: ReportFolder = None,
    as_json: AsJson = False,
) -> None:
    """Cooling shed on a 2 F thermostat day, from experiments in a few buildings."""
    from cefctl.commands.flex.buildings_study import LoadsFile, run
    from cefctl.reports.flex.files import emit_report
    from flexibility.buildings.duration import BatteryTerms
    from flexibility.buildings.study import SimilaritySettings

    given = {"load_unit": load_unit, "kw_per_ton": kw_per_ton, "battery_price": battery_price}
    only_with("--loads", loads, curtailed=curtailed or None, **given)
    battery = BatteryTerms(
        _range("--kw-per-ton", kw_per_ton, 1 / KW_PER_TON) or BatteryTerms.electricity_per_cooling,
        _range("--battery-price", battery_price) or BatteryTerms.usd_per_kwh,
    )
    dates = [day("--curtailed", text) for text in curtailed or ()]
    loads_file = LoadsFile(loads, timezone, load_unit, dates, days, battery) if loads else None
    likeness = SimilaritySettings(alpha, weights, dict(map(_feature_weight, weight or ())))
    report = run(experiments, features, loads_file, likeness, tune=tune, budget=budget)
    emit_report(report, out, as_json, inputs=(experiments, features, loads))
