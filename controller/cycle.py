"""One control step: observations -> state -> forecast -> plan -> advice.

The backtest, hardware-in-the-loop and the live plant all come through here.
"""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from controller.advice.binding_limits import BindingLimits
from controller.advice.decision import Decision, Memory
from controller.advice.fallback import fallback_decision
from controller.advice.record import Advice
from controller.advice.sentence import explain
from controller.advice.shortages import shortages
from controller.advice.thermostat_days import day_to_call, relieved, usual_past
from controller.errors import SolveError
from controller.market.tariff import ALL_HOURS
from controller.model.case import Case
from controller.model.plan import Plan
from controller.model.schedule import Scheduler
from controller.outlook import Forecasts, Outlook, expected_conditions
from controller.plant.thermostat import ThermostatDay
from controller.policy.costing import Costing
from controller.policy.default import default_case
from controller.policy.paper import paper_case
from controller.policy.plain_case import Situation
from controller.qp.solvers import Solve, solve
from controller.site import PolicyName, Site
from controller.staging.records import count_running
from controller.staging.rounding import Staged, staged_plan, within_locks
from controller.staging.schedule import planned_changes
from controller.state import Observations, State, state_of

POLICIES: dict[PolicyName, Callable[[Situation, Outlook], Case]] = {
    "default": default_case,
    "paper": paper_case,
}


class Controller:
    """`step` depends on its arguments alone; only compiled models are kept between calls."""

    def __init__(
        self, site: Site, forecasts: Forecasts, run_solver: Solve = solve, *, previews: bool = True
    ) -> None:
        """Without `previews` the advice has no schedule, for which a backtest has no use."""
        self.site, self.forecasts, self.previews = site, forecasts, previews
        self.scheduler = Scheduler(run_solver)

    def step(self, seen: Observations, memory: Memory) -> Decision:
        """Always gives advice."""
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
            decision = fallback_decision(site, seen, memory, str(error), state, outlook)
            return replace(decision, case=case, error=error)
        advice = _planned_advice(site, seen, state, staged, memory)
        memory = replace(
            memory.after(advice), last_plan=staged.plan, last_output_kw=staged.output_kw
        )
        decision = Decision(advice, memory, state, outlook, case, staged.plan, staged.report)
        try:
            limits = BindingLimits(case, staged.plan, state, advice)
            return replace(decision, advice=self._explained(advice, memory, limits))
        except Exception as error:  # the plan is good even if it cannot be put into words
            advice = advice.doubted(f"The plan could not be explained ({error}).")
            return replace(decision, advice=advice, error=error)

    def _explained(self, advice: Advice, memory: Memory, limits: BindingLimits) -> Advice:
        if self.previews:
            plan, overrides = limits.plan, limits.state.overrides
            changes = planned_changes(self.site.plant, plan, advice, memory.machines, overrides)
            advice = replace(advice, changes=changes, scheduled_until=plan.timeline.end)
        return replace(advice, explanation=explain(self.site, advice, memory.machines, limits))

    def _case(self, state: State, outlook: Outlook, memory: Memory) -> Case:
        site, horizon = self.site, self.site.horizon(state.now)
        conditions = expected_conditions(site, horizon, outlook)
        running = {g.name: count_running(memory.machines, g.machines) for g in site.plant.groups}
        situation = Situation(site, state, horizon, conditions, memory.last_output_kw, running)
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


def _planned_advice(
    site: Site, seen: Observations, state: State, staged: Staged, memory: Memory
) -> Advice:
    plan, report, plant = staged.plan, staged.report, site.plant
    return Advice(
        time=state.now,
        valid_until=state.now + plan.timeline.step_seconds,
        quality="degraded" if report.failures else "optimal",
        source=report.solver,
        reason="; ".join(report.failures),
        # A solver's answer may lie a rounding error outside the limits.
        output_kw={g.name: g.within_capacity(staged.output_kw[g.name]) for g in plant.groups},
        discharge_kw={s: t.within_rate(plan.discharge_kw[s][0]) for s, t in plant.tanks.items()},
        peak_to_date_kw=state.peaks_kw[ALL_HOURS],
        grid_limit_kw=float(plan.grid_limit_kw[0]),
        machines=staged.machines,
        thermostat_days=memory.days_ahead(state.now),
        issued_at=seen.now + seen.seconds_in,
        grid_kw=float(plan.grid_kw[0]),
        rejected_kw=0.0 if plan.rejected_kw is None else max(float(plan.rejected_kw[0]), 0.0),
        shortages=tuple(shortages(plant, plan.timeline, plan.unmet_kw)),
    )
