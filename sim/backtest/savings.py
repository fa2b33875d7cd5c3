"""A run's savings against the timer and the real plant, its gap to the optimum, and caveats."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.units import UnitSystem
from sim.backtest.references import ReferenceCases
from sim.backtest.score import CHARGES, Score
from sim.scenario import Scenario


@dataclass(frozen=True)
class Gap:
    """What a run cost above the optimum. A part is negative where the run did better."""

    parts_usd: dict[str, float]
    demand_usd: dict[str, dict[str, float]]
    """By month and demand charge."""

    @property
    def total_usd(self) -> float:
        return sum(self.parts_usd.values())

    def fields(self) -> dict[str, Any]:
        by_month = {month: _cents(charges) for month, charges in self.demand_usd.items()}
        return _cents({"total_usd": self.total_usd, **self.parts_usd}) | {"demand": by_month}


def _cents(amounts: dict[str, float]) -> dict[str, Any]:
    return {name: round(usd, 2) for name, usd in amounts.items()}


def gap_to_optimum(run: Score, optimum: Score) -> Gap:
    parts = {charge: run.total(charge) - optimum.total(charge) for charge in CHARGES}
    parts["cbp_usd"] = optimum.cbp_usd - run.cbp_usd
    parts["programs_usd"] = optimum.programs_usd - run.programs_usd
    parts["refill_usd"] = run.refill_usd - optimum.refill_usd
    demand = {}
    for bill, best in zip(run.bills, optimum.bills, strict=True):
        demand[bill.month] = {n: own.usd - best.demand[n].usd for n, own in bill.demand.items()}
    return Gap(parts, demand)


def unmet_fields(units: UnitSystem, unmet_kwh: Mapping[str, float]) -> dict[str, float]:
    return {
        f"unmet_{network}_{units.stored(network).suffix}": round(units.stored(network).show(kwh), 2)
        for network, kwh in unmet_kwh.items()
    }


def timer_fields(run: Score, references: ReferenceCases) -> dict[str, Any]:
    timer, share = references.timer, references.share(references.timer)
    return {
        **_cents({"net_usd": timer.net_usd, "saving_usd": timer.net_usd - run.net_usd}),
        "share": None if share is None else round(share, 4),
        **unmet_fields(references.scenario.site.units, timer.unmet_kwh),
    }


def as_run_fields(run: Score, references: ReferenceCases) -> dict[str, Any] | None:
    if (real := references.as_run) is None:
        return None
    money = {charge: real.total(charge) for charge in ("energy_usd", "demand_usd")}
    return _cents(money | {"saving_usd": real.electricity_usd - run.electricity_usd})


def no_storage_notes(references: ReferenceCases) -> list[str]:
    """Says where the case without storage differs from what the plant could really do."""
    scenario, following, notes = references.scenario, references.load_following, []
    plant, units = scenario.true_plant.plant, scenario.site.units
    if plant.generators:
        notes.append(
            "“No storage” and the timer run the generators by a simple price rule: in each "
            "interval, as many as are cheapest then. They pay for their starts, but keep no "
            "minimum run or rest times."
        )
    for network in plant.served:
        air, groups = scenario.reading_conditions.air, plant.dedicated(network)
        made = following.output_kw
        beyond = (made[g.name] - g.available_kw(air) for g in groups)
        if (extra_kw := float(np.max(sum(beyond)))) > 1e-6 * plant.capacity_kw(network):
            notes.append(
                f"“No storage” needs {units.of(network).text(extra_kw)} more {network} capacity "
                "than the plant has. It is given that for free, so its bill is understated."
            )
        if unmet := following.score.unmet_kwh[network]:
            notes.append(
                f"“No storage” leaves {units.stored(network).text(unmet)} of {network} unmet. Its "
                "bill does not count that."
            )
    return notes


def as_run_notes(references: ReferenceCases) -> list[str]:
    missing = np.isnan(references.scenario.metered_kw)
    if missing.all():
        return []
    if missing.any():
        return [
            f"The history lacks grid_kw in {missing.sum()} of the window's {missing.size} "
            "intervals, so the run is not compared with how the plant was really run."
        ]
    return [
        "“As run” bills the history's grid_kw by this tariff, for electric energy and demand only. "
        "It cannot include gas, upkeep, carbon, CBP payments, unmet load, the change in stored "
        "energy or peaks within a step. Any error in the site file's machines shows up as a saving "
        "or a loss."
    ]


def part_months(scenario: Scenario) -> dict[str, tuple[int, int]]:
    """The days covered and the days in all, of each month that the window covers in part."""
    timeline, found = scenario.timeline, {}
    for cycle in scenario.site.tariff.cycles.over(timeline):
        covered = len(np.unique(timeline.day[cycle.holds(timeline)]))
        if covered < len(cycle.days):
            found[cycle.month] = covered, len(cycle.days)
    return found


def part_month_notes(run: Score, references: ReferenceCases) -> list[str]:
    parts, notes = part_months(references.scenario), []
    money = references.scenario.site.units.money
    paid = {month.month for month in run.bids if month.payment_usd}
    for mine, plain in zip(run.bills, references.no_storage.bills, strict=True):
        whole = ["demand charge"] * bool(plain.demand_usd) + ["CBP payment"] * (mine.month in paid)
        if mine.month not in parts or not whole:
            continue
        covered, days = parts[mine.month]
        note = (
            f"The window covers {covered} of the {days} days of {mine.month}, but counts the whole "
            f"month's {' and '.join(whole)}."
        )
        if (saving := plain.demand_usd - mine.demand_usd) >= 0.5:
            note += (
                f" The demand saving of {money(saving)} against no storage is a month's, and "
                "holds only if the other days set no higher peak."
            )
        notes.append(note)
    return notes
