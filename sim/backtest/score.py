"""What a dispatch cost and earned."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from controller.calendar import Array
from controller.market.bills import MonthBill, gas_use, monthly_bills, refill_usd, upkeep_usd
from controller.market.programs.cbp.settlement import SettledBid, SettledHour, bids_among
from controller.market.programs.interface import settle_all
from controller.market.programs.settling import Ledger, Settlement
from controller.market.tariff.peaks import PeakRecord
from controller.model.plan import Dispatch
from sim.plant import SimulatedDispatch
from sim.scenario import Scenario

CHARGES = ("energy_usd", "gas_usd", "carbon_usd", "demand_usd", "upkeep_usd")


@dataclass(frozen=True)
class Score:
    bills: list[MonthBill]
    settlements: list[Settlement]
    refill_usd: float
    """The cost of putting back what the run drew from the tanks; negative if it added."""
    unmet_kwh: dict[str, float]

    def total(self, charge: str) -> float:
        """A field of `MonthBill`, over all months."""
        return float(sum(getattr(bill, charge) for bill in self.bills))

    @property
    def bids(self) -> list[SettledBid]:
        return bids_among(self.settlements)

    @property
    def cbp_usd(self) -> float:
        return sum((month.payment_usd for month in self.bids), 0.0)

    @property
    def programs_usd(self) -> float:
        """What the other programmes pay, less what they charge."""
        return sum((s.payment_usd for s in self.settlements if not isinstance(s, SettledBid)), 0.0)

    @cached_property
    def by_month(self) -> dict[str, "Score"]:
        """Under billing cycles, a programme's month may have no bill of its name."""
        months = {}
        for month in sorted({b.month for b in self.bills} | {s.month for s in self.settlements}):
            bills = [bill for bill in self.bills if bill.month == month]
            months[month] = Score(bills, [s for s in self.settlements if s.month == month], 0.0, {})
        return months

    @property
    def electricity_usd(self) -> float:
        return self.total("energy_usd") + self.total("demand_usd")

    @property
    def net_usd(self) -> float:
        return self.total("total_usd") - self.cbp_usd - self.programs_usd + self.refill_usd

    @property
    def event_hours(self) -> list[SettledHour]:
        return [hour for month in self.bids for hour in month.hours]

    @property
    def worst_delivery(self) -> float | None:
        return min((hour.ratio for hour in self.event_hours), default=None)


def _bills(
    scenario: Scenario, grid_kw: Array, gas_kw: Array, upkeep: Array | float
) -> list[MonthBill]:
    """The flows may have a value for each step or for each reading."""
    tariff, timeline, conditions = scenario.site.tariff, scenario.timeline, scenario.conditions
    if len(grid_kw) > timeline.count:
        tariff = replace(tariff, meter_minutes=tariff.meter_minutes or timeline.step_minutes)
        timeline, conditions = scenario.readings, scenario.reading_conditions
    peaks = PeakRecord(tariff, timeline, grid_kw, corrections=scenario.known_peaks)
    return monthly_bills(peaks, timeline, conditions, gas_kw, upkeep)


def _refill_usd(scenario: Scenario, dispatch: Dispatch) -> float:
    plant = scenario.true_plant.plant
    drawn = {t.name: t.initial_kwh - dispatch.level_kwh[t.name][-1] for t in plant.storage}
    return refill_usd(plant, scenario.site.tariff, scenario.conditions, drawn)


def settle_run(scenario: Scenario, grid_kw: Array, *, bids: bool = True) -> list[Settlement]:
    site, timeline = scenario.site, scenario.timeline
    if not (programs := [p for p in site.programs if bids or not p.is_voluntary]):
        return []
    record = scenario.record(grid_kw.reshape(timeline.count, -1).mean(axis=1))
    months = {*timeline.months, *(cycle.month for cycle in site.tariff.cycles.over(timeline))}
    ledger = Ledger(record, scenario.events, site.tariff.cycles, scenario.start)
    return settle_all(programs, ledger, sorted(months))


def score_flows(
    scenario: Scenario,
    grid_kw: Array,
    gas_kw: Array,
    upkeep: Array | float = 0.0,
    *,
    bids: bool = False,
) -> Score:
    """A score from the meters alone, which show neither the tanks nor unmet load."""
    settled = settle_run(scenario, grid_kw, bids=bids)
    bills = _bills(scenario, grid_kw, gas_kw + np.zeros(len(grid_kw)), upkeep)
    unmet = dict.fromkeys(scenario.site.plant.reported, 0.0)
    return Score(bills, settled, 0.0, unmet)


def score(scenario: Scenario, dispatch: Dispatch, *, bids: bool = True) -> Score:
    """A run that makes no bid stays out of the voluntary programmes."""
    hours, networks = scenario.timeline.step_hours, scenario.site.plant.reported
    grid_kw = dispatch.readings_kw if isinstance(dispatch, SimulatedDispatch) else dispatch.grid_kw
    plant, output, running = scenario.true_plant.plant, dispatch.output_kw, dispatch.running
    zeros, parts = np.zeros(scenario.timeline.count), len(grid_kw) // scenario.timeline.count
    gas_kw = zeros + gas_use(plant, output, running)
    upkeep = zeros + upkeep_usd(plant, hours, output, running, dispatch.discharge_kw)
    return Score(
        bills=_bills(scenario, grid_kw, np.repeat(gas_kw, parts), np.repeat(upkeep, parts) / parts),
        settlements=settle_run(scenario, dispatch.grid_kw, bids=bids),
        refill_usd=_refill_usd(scenario, dispatch),
        unmet_kwh={n: hours * float(np.sum(dispatch.unmet_kw.get(n, 0.0))) for n in networks},
    )
