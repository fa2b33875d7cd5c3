"""A finished run: its figures, its rows and its caveats."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from controller.advice.fields import (
    dispatch_columns,
    local_times,
    machine_fields,
    thermostat_fields,
)
from controller.advice.record import Advice
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.cbp.settlement import SettledBid
from controller.market.programs.settling import settlement_fields
from controller.market.statement.notes import bill_notes
from controller.market.tariff import ALL_HOURS
from controller.model.plan import Dispatch
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.thermostat import ThermostatDay
from controller.staging.schedule import Schedule
from sim.backtest import savings
from sim.backtest.electricity import electricity_by_month
from sim.backtest.learned_plant import Comparison, comparison_fields, comparisons, true_plant_notes
from sim.backtest.machine_use import MachineUse, machine_use, staging_notes, staging_summary
from sim.backtest.references import ReferenceCases
from sim.backtest.score import CHARGES, Score, score
from sim.plant import SimulatedDispatch
from sim.scenario import Scenario

_NOTICEABLE_SHARE_OF_LOAD = 1e-6
_BEYOND_THE_OPTIMUM = (
    "This run cost less than the optimum, which must serve all load and refill the storage within "
    "the window. Compare them over whole months."
)


@dataclass(frozen=True)
class Run:
    title: str
    scenario: Scenario
    dispatch: Dispatch
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The run's settings, which are copied into the summary."""
    caveats: tuple[str, ...] = ()
    is_optimum: bool = False
    schedule: Schedule | None = None
    """Each machine's commands, if the controller staged them."""
    thermostat_days: tuple[ThermostatDay, ...] = ()
    advice: tuple[Advice, ...] = ()
    """Each step's advice, if the controller ran in this process."""
    estimate: PlantEstimate | None = None
    """What the controller had learned by the end, if that is available."""
    bids: bool = True
    """False for the timer, which stays out of the CBP."""

    @cached_property
    def score(self) -> Score:
        return score(self.scenario, self.dispatch, bids=self.bids)

    @cached_property
    def references(self) -> ReferenceCases:
        return ReferenceCases(self.scenario, self.dispatch if self.is_optimum else None)

    @cached_property
    def gap(self) -> savings.Gap:
        return savings.gap_to_optimum(self.score, self.references.optimum)

    @cached_property
    def electricity_by_month(self) -> dict[str, dict[str, float]]:
        return electricity_by_month(self.scenario, self.dispatch)

    @cached_property
    def electricity(self) -> dict[str, float]:
        months = list(self.electricity_by_month.values())
        return {name: sum(month[name] for month in months) for name in months[0]}

    def time_text(self, instant: int) -> str:
        return self.scenario.site.time_text(instant)

    def rows(self) -> pd.DataFrame:
        """The contents of `dispatch.csv`."""
        scenario, site = self.scenario, self.scenario.site
        columns = dispatch_columns(site, self.dispatch)
        if site.tariff.uses_market and site.tariff.energy_price is not None:
            # `settle` reads the market's price from this column, as it does from a history.
            columns["delivery_usd_kwh"] = site.tariff.own_prices(scenario.timeline)
            columns["price_usd_kwh"] = scenario.market_prices
        unit = site.units.outdoor
        for point, values in self.dispatch.conditions.air._asdict().items():
            if np.isfinite(values).any():
                columns[f"{point}_{unit.suffix}"] = np.round(unit.show(values), 4)
        return pd.DataFrame({"time": local_times(self.dispatch), **columns})

    def machine_rows(self) -> pd.DataFrame:
        """The contents of `machines.csv`: a row for each interval and machine."""
        return pd.DataFrame(
            {"time": self.time_text(stage.time), **fields, "on": int(fields["on"])}
            for stage in (self.schedule.stages if self.schedule else ())
            for fields in machine_fields(self.scenario.site, stage.machines)
        )

    @cached_property
    def machine_use(self) -> list[MachineUse]:
        return machine_use(self.schedule, self.scenario.timeline) if self.schedule else []

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """Empty unless the plant differed from its site file."""
        if self.scenario.truth and isinstance(self.dispatch, SimulatedDispatch):
            return comparisons(self.scenario, self.dispatch, self.estimate)
        return []

    @property
    def notes(self) -> list[str]:
        notes = [*self._unmet_notes(), *self.caveats, *true_plant_notes(self.scenario)]
        notes += savings.part_month_notes(self.score, self.references)
        notes += self._programme_notes() + savings.as_run_notes(self.references)
        notes += savings.no_storage_notes(self.references)
        if not self.is_optimum and (self.references.share(self.score) or 0) > 1:
            notes.append(_BEYOND_THE_OPTIMUM)
        notes += staging_notes(self.machine_use)
        if self.thermostat_days and (rules := self.scenario.site.thermostat):
            notes.append(
                f"On each thermostat day ({len(self.thermostat_days)} in all) the simulated "
                f"cooling load fell by {rules.reduction:.1%}. "
                "The reference cases serve the whole load."
            )
        notes += self._export_notes() + self._tariff_notes()
        return [note for note in notes if note]

    def _unmet_notes(self) -> list[str]:
        hours, units = self.scenario.timeline.step_hours, self.scenario.site.units
        return [
            f"{units.stored(n).text(unmet)} of {n} went unmet. The bill does not count it."
            for n, unmet in self.score.unmet_kwh.items()
            if unmet > _NOTICEABLE_SHARE_OF_LOAD * hours * self.dispatch.conditions.loads[n].sum()
        ]

    def _export_notes(self) -> list[str]:
        if self.scenario.site.tariff.export_price is None and self.electricity["export_usd"] >= 0.5:
            return ["Exports earned the import price, since [tariff] has no export_price."]
        return []

    def _tariff_notes(self) -> list[str]:
        tariff, bills = self.scenario.site.tariff, self.score.bills
        notes = [f"{bill.month}: {text}" for bill in bills for text in bill_notes(tariff, bill)]
        if any(charge.ratchet for charge in tariff.demand_charges):
            notes.append(
                "What the ratchet adds to the bills after this window is not counted. The "
                "controller guards against it, and the optimum does not."
            )
        return [*tariff.caveats, *notes]

    def _programme_notes(self) -> list[str]:
        scenario, site = self.scenario, self.scenario.site
        others = (s for s in self.score.settlements if not isinstance(s, SettledBid) and s.lines)
        notes = [f"{settled.month}: {text}" for settled in others for text in settled.notes]
        if site.program(Cbp) and not self.bids:
            no_bid = "The timer makes no bid, so it earns no CBP payment. The optimum does bid."
            return [no_bid, *notes]
        notes += [
            f"{month.month} has a nomination and no event in this window, so it is paid in full."
            for month in self.score.bids
            if not month.hours
        ]
        if estimated := sum(hour.is_estimated for hour in self.score.event_hours):
            notes.append(
                f"The baselines of {estimated} event hours reach back before the window. Those "
                "days are estimated, as if the plant had followed the load without its storage."
            )
        called = [e for e in scenario.events if scenario.start <= e.start < scenario.end]
        found = (b for program in site.programs for b in program.breaches(called, site.timezone))
        return notes + [f"The event of {b.day} {b.reason}. It was run all the same." for b in found]

    def _month(self, name: str, month: Score) -> dict[str, Any]:
        money = {charge: month.total(charge) for charge in CHARGES}
        money |= self.electricity_by_month.get(name, dict.fromkeys(self.electricity, 0.0))
        money |= {"cbp_usd": month.cbp_usd, "programs_usd": month.programs_usd}
        peaks = {name: round(kw, 1) for bill in month.bills for name, kw in bill.peaks_kw.items()}
        return {name: round(usd, 2) for name, usd in money.items()} | {"peaks_kw": peaks}

    def _event_hours(self) -> list[dict[str, Any]]:
        raised = self.references.raised_baseline_kw(self.score)
        return [
            {
                "time": self.time_text(hour.start),
                "baseline_kw": round(hour.baseline_kw, 1),
                "grid_kw": round(hour.load_kw, 1),
                "delivered_kw": round(hour.delivered_kw, 1),
                "raised_baseline_kw": round(float(by_baseline), 1),
                "ratio": round(hour.ratio, 4),
                "payment_share": round(hour.share, 4),
                "estimated": hour.is_estimated,
            }
            for hour, by_baseline in zip(self.score.event_hours, raised, strict=True)
        ]

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        scenario, mine, references = self.scenario, self.score, self.references
        share, worst = references.share(mine), mine.worst_delivery
        money = {charge: mine.total(charge) for charge in CHARGES} | {
            "cbp_usd": mine.cbp_usd,
            "programs_usd": mine.programs_usd,
            "refill_usd": mine.refill_usd,
            "net_usd": mine.net_usd,
            "no_storage_usd": references.no_storage.net_usd,
            "bound_usd": references.optimum.net_usd,
        }
        return {
            "site": scenario.site.name,
            "start": self.time_text(scenario.start),
            "end": self.time_text(scenario.end),
            "step_minutes": scenario.timeline.step_minutes,
            **self.settings,
            **{name: round(value, 2) for name, value in (money | self.electricity).items()},
            **savings.unmet_fields(scenario.site.units, mine.unmet_kwh),
            "share": None if share is None else round(share, 4),
            "timer": savings.timer_fields(mine, references),
            "as_run": savings.as_run_fields(mine, references),
            "gap": self.gap.fields(),
            "part_months": list(savings.part_months(scenario)),
            "worst_delivery": None if worst is None else round(worst, 4),
            "peak_kw": {bill.month: round(bill.peaks_kw[ALL_HOURS], 1) for bill in mine.bills},
            "months": {name: self._month(name, month) for name, month in mine.by_month.items()},
            "programs": [settlement_fields(s, scenario.site.timezone) for s in mine.settlements],
            "event_hours": self._event_hours(),
            **staging_summary(self.machine_use),
            "thermostat_days": thermostat_fields(scenario.site, self.thermostat_days),
            "plant_differed": scenario.truth is not None,
            "plant": comparison_fields(self.comparisons),
            "notes": self.notes,
        }
