"""One control step: observations -> state -> forecast -> plan -> setpoints.

The backtest, hardware-in-the-loop and the live plant all come through here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from controller.advice.thermostat_days import day_to_call, relieved, usual_past
from controller.errors import SolveError
from controller.market.tariff import ALL_HOURS
from controller.model.case import Case
from controller.model.plan import Plan
from controller.model.schedule import Scheduler
from controller.outlook import Forecasts, Outlook, expected_conditions
from controller.plant.equipment import SIDES, Side
from controller.plant.thermostat import ThermostatDay
from controller.policy.costing import Costing
from controller.policy.default import default_case
from controller.policy.fallback import by_rule, from_last_plan, latest_load
from controller.policy.paper import paper_case
from controller.policy.plain_case import Situation
from controller.qp.compiled import SolveReport
from controller.qp.solvers import Solve, solve
from controller.site import PolicyName, Site
from controller.staging.records import MachineRecord, recorded
from controller.staging.rounding import Staged, staged_plan, within_locks
from controller.staging.setpoints import Setpoints
from controller.staging.unplanned import stage_unplanned
from controller.state import Observations, State, state_of

POLICIES: dict[PolicyName, Callable[[Situation, Outlook], Case]] = {
    "default": default_case,
    "paper": paper_case,
}


@dataclass(frozen=True)
class Memory:
    """All that one step hands to the next."""

    last_plan: Plan | None = None
    last_output_kw: Mapping[str, float] = field(default_factory=dict)
    machines: Mapping[str, MachineRecord] = field(default_factory=dict)
    thermostat_days: tuple[ThermostatDay, ...] = ()
    """Every one ever recommended."""

    def after(self, setpoints: Setpoints) -> "Memory":
        """The memory once these setpoints are given."""
        machines = recorded(self.machines, setpoints.machines, setpoints.time)
        return replace(self, last_output_kw=setpoints.output_kw, machines=machines)


@dataclass(frozen=True)
class Decision:
    """The setpoints, and as much of the way to them as was reached."""

    setpoints: Setpoints
    memory: Memory
    state: State | None = None
    outlook: Outlook | None = None
    case: Case | None = None
    """As the policy gave it, before any minimum run or rest time."""
    plan: Plan | None = None
    report: SolveReport | None = None
    error: Exception | None = None


class Controller:
    """`step` depends on its arguments alone; only compiled models are kept between calls."""

    def __init__(self, site: Site, forecasts: Forecasts, run_solver: Solve = solve) -> None:
        self.site = site
        self.forecasts = forecasts
        self.scheduler = Scheduler(run_solver)

    def step(self, seen: Observations, memory: Memory) -> Decision:
        """Always gives setpoints."""
        site, days = self.site, memory.thermostat_days
        state = outlook = case = None
        try:
            state = state_of(site, seen)
            usual = self.forecasts.forecast(usual_past(site, seen, days), _ahead(site, seen))
            outlook = relieved(site, seen.now, usual, days)
            case = self._case(state, outlook, memory)
            staged = staged_plan(case, state, memory.machines, self.scheduler.solve)
            if site.thermostat and (day := self._day_to_call(state, outlook, case, staged, memory)):
                return self.step(seen, replace(memory, thermostat_days=(*days, day)))
        except Exception as error:  # whatever broke, the plant still needs an answer
            setpoints = fallback_setpoints(site, seen, memory, str(error), state, outlook)
            return Decision(setpoints, memory.after(setpoints), state, outlook, case, error=error)
        setpoints = _planned_setpoints(state, staged, memory)
        memory = replace(memory.after(setpoints), last_plan=staged.plan)
        return Decision(setpoints, memory, state, outlook, case, staged.plan, staged.report)

    def _case(self, state: State, outlook: Outlook, memory: Memory) -> Case:
        site, horizon = self.site, self.site.horizon(state.now)
        conditions = expected_conditions(site, horizon, outlook)
        situation = Situation(site, state, horizon, conditions, memory.last_output_kw)
        return POLICIES[site.control.policy](situation, outlook)

    def _day_to_call(
        self, state: State, outlook: Outlook, case: Case, staged: Staged, memory: Memory
    ) -> ThermostatDay | None:
        def plan_with(day: ThermostatDay) -> Plan:
            eased = self._case(state, relieved(self.site, state.now, outlook, [day]), memory)
            return self.scheduler.solve(within_locks(eased, state, memory.machines))[0]

        try:
            return day_to_call(Costing(case, state), staged.plan, memory.thermostat_days, plan_with)
        except SolveError:  # the plan in hand is still good
            return None


def _ahead(site: Site, seen: Observations) -> pd.DataFrame:
    """A forecast refuses to guess at unmeasured cooling, so a site that makes none says so."""
    return seen.ahead if site.plant.capacity_kw("cooling") else seen.ahead.assign(cooling=0.0)


def _days_ahead(memory: Memory, now: int) -> tuple[ThermostatDay, ...]:
    return tuple(day for day in memory.thermostat_days if day.end > now)


def _planned_setpoints(state: State, staged: Staged, memory: Memory) -> Setpoints:
    plan, report = staged.plan, staged.report
    return Setpoints(
        time=state.now,
        valid_until=state.now + plan.timeline.step_seconds,
        quality="degraded" if report.failures else "optimal",
        source=report.solver,
        reason="; ".join(report.failures),
        output_kw=staged.output_kw,
        discharge_kw={side: float(values[0]) for side, values in plan.discharge_kw.items()},
        peak_to_date_kw=state.peaks_kw[ALL_HOURS],
        grid_limit_kw=float(plan.grid_limit_kw[0]),
        machines=staged.machines,
        thermostat_days=_days_ahead(memory, state.now),
    )


def _expected_load(site: Site, seen: Observations, outlook: Outlook | None, side: Side) -> float:
    if outlook is not None:
        expected = float((outlook.cooling if side == "cooling" else outlook.heating).mean[0])
        if np.isfinite(expected):
            return expected
    return latest_load(site, seen, side)


def fallback_setpoints(
    site: Site,
    seen: Observations,
    memory: Memory,
    cause: str,
    state: State | None = None,
    outlook: Outlook | None = None,
) -> Setpoints:
    """Needs no solver and no forecast, so a caller whose deadline has passed can use it too,
    and then keep `memory.after(setpoints)`."""
    loads = {side: _expected_load(site, seen, outlook, side) for side in SIDES}
    planned = from_last_plan(site, seen, memory.last_plan)
    asked = planned or by_rule(site, seen, loads)
    machines, output = stage_unplanned(site, seen, memory.machines, asked, loads)
    remedy = "following the last good plan" if planned else "serving the load by rule"
    groups = site.plant.groups
    made = {side: sum(g.supplies(side) * output[g.name] for g in groups) for side in SIDES}
    electric = seen.past["electric"].iloc[-24:].max() if "electric" in seen.past else np.nan
    grid = float(np.nan_to_num(electric)) + sum(g.power * output[g.name] for g in groups)
    peak = state.peaks_kw[ALL_HOURS] if state else 0.0
    return Setpoints(
        time=seen.now,
        valid_until=seen.now + 60 * site.control.step_minutes,
        quality="fallback",
        source="last_plan" if planned else "rule",
        reason=f"No new plan ({cause}); {remedy}.",
        output_kw=output,
        discharge_kw={
            side: float(np.clip(loads[side] - made[side], -tank.max_rate_kw, tank.max_rate_kw))
            for side, tank in site.plant.tanks.items()
        },
        peak_to_date_kw=peak,
        grid_limit_kw=max(peak, grid),
        machines=machines,
        thermostat_days=_days_ahead(memory, seen.now),
    )
