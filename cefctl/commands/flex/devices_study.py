"""`flex devices`."""

import math
from dataclasses import dataclass
from pathlib import Path

from adapters.files.flexibility.columns import blamed_on
from adapters.files.flexibility.inventory import read_inventory
from adapters.files.flexibility.market import read_market
from cefctl.reports.flex.devices import inventory_report, with_shifting
from cefctl.reports.flex.report import Report
from flexibility.devices.limits import Limits
from flexibility.devices.study import study_shifting


@dataclass(frozen=True)
class Shifting:
    loads: Path
    market: Path
    zone: str
    loads_zone: str
    mean_load_kw: float | None
    wind_share: float
    window_hours: float
    reduction_kw: float | None
    increase_kw: float | None
    floor_kw: float
    ceiling_kw: float | None
    portion_kw: float | None


def run(inventory_file: Path, asked: Shifting | None) -> Report:
    inventory = read_inventory(inventory_file)
    report = inventory_report(inventory)
    if asked is None:
        return report
    market = read_market(
        asked.loads,
        asked.market,
        asked.zone,
        asked.loads_zone,
        asked.mean_load_kw,
        asked.wind_share,
    )
    reduction = inventory.reduction_kw() if asked.reduction_kw is None else asked.reduction_kw
    limits = Limits(
        reduction,
        reduction if asked.increase_kw is None else asked.increase_kw,
        asked.window_hours,
        asked.floor_kw,
        math.inf if asked.ceiling_kw is None else asked.ceiling_kw,
    )
    with blamed_on(asked.loads, asked.market):
        study = study_shifting(market.series, limits, asked.portion_kw)
    notes = [*market.notes, "Loads, prices and generation are taken as known in advance."]
    if (lasting := inventory.reduction_kw(limits.window_hours / 2)) < reduction:
        notes.append(
            f"Only {lasting:,.0f} of the {reduction:,.0f} kW lasts half a window. "
            f"For a cautious figure, give --reduction {lasting:g}."
        )
    if study.hours_left_out:
        notes.append(
            f"{study.hours_left_out:,g} hours lie in windows with a gap, and are left out."
        )
    return with_shifting(report, study, market.currency, notes)
