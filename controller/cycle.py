"""One control step, observations -> state -> forecast -> plan -> advice, and the corrections to it
that follow within its interval.

The backtest, hardware-in-the-loop and the live plant all come through here.
"""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from controller.advice.binding_limits import BindingLimits
from controller.advice.correction import corrected, is_off_course
from controller.advice.decision import Decision, Memory, with_feedback
from controller.advice.experiments import Experiments, before_switches
from controller.advice.fallback import fallback_decision
from controller.advice.planned import planned_advice
from controller.advice.premises import Premises
from controller.advice.reasons import Reason
from controller.advice.record import Advice
from controller.advice.sentence import explain
from controller.advice.thermostat_days import day_to_call, relieved, usual_past
from controller.advice.timer import timer_decision
from controller.errors import SolveError
from controller.model.case import Case
from controller.model.plan import Plan
from controller.model.schedule import Scheduler
from controller.outlook import Forecasts, Outlook, expected_conditions
from controller.plant.live import LiveReadings
from controller.plant.thermostat import ThermostatDay
from controller.policy.costing import Costing
from controller.policy.default import default_case
from controller.policy.headroom import grid_sigma_kw
from controller.policy.paper import paper_case
from controller.policy.plain_case import Situation
from controller.qp.solvers import Solve, solve
from controller.site import PolicyName, Site
from controller.staging.records import count_running
from controller.staging.rounding import Staged, staged_plan, within_locks
from controller.staging.schedule import planned_changes
from controller.state import Observations, State, learned, state_of

POLICIES: dict[PolicyName, Callable[[Situation, Outlook], Case]] = {
    "default": default_case,
    "paper": paper_case,
}


class Controller:
    """`step` depends on its arguments alone; only compiled models are kept between calls."""

    def __init__(
        self,
        site: Site,
        forecasts: Forecasts,
        run_solver: Solve = solve,
        *,
        previews: bool = True,
        reasons_from: float = 0,
    ) -> None:
        """Without `previews` the advice has no schedule, for which a backtest has no use.
        Steps before `reasons_from` give no reason, which spares the plans that test it."""
        self.site, self.forecasts, self.previews = site, forecasts, previews
        self.reasons_from = reasons_from
        self.scheduler = Scheduler(run_solver)

    def step(self, given: Observations, remembered: Memory) -> Decision:
        """Always gives advice."""
        site, days = self.site, remembered.thermostat_days
        state = outlook = case = None
        try:
            seen, memory = with_feedback(site, given, remembered)
            state, doubts = self._state(seen, memory)
            usual = self.forecasts.forecast(usual_past(site, seen, days), _ahead(site, seen))
            outlook = relieved(site, seen.now, usual, days)
            if site.control.policy == "timer":
                timed = timer_decision(site, seen, memory, state, outlook)
                return replace(timed, advice=timed.advice.doubted(*doubts))
            case = case_on(Premises(site, state, outlook), memory)
            staged = staged_plan(case, state, memory.machines, self.scheduler.solve)
            if site.thermostat and (day := self._day_to_call(state, outlook, case, staged, memory)):
                return self.step(given, replace(remembered, thermostat_days=(*days, day)))
            advice = planned_advice(case, state, staged, memory, grid_sigma_kw(state, outlook))
        except Exception as error:  # whatever broke, the plant still needs an answer
            decision = fallback_decision(site, given, remembered, str(error), state, outlook)
            return replace(decision, case=case, error=error)
        advice = advice.doubted(*doubts)
        before, memory = memory, replace(memory.after(site, advice), last_plan=staged.plan)
        decision = Decision(advice, memory, state, outlook, case, staged.plan, staged.report)
        try:
            limits = BindingLimits(case, staged.plan, state, advice)
            reason, causes = self._reasons(limits, Premises(site, state, outlook), before, staged)
            return replace(decision, advice=self._explained(advice, memory, limits, reason, causes))
        except Exception as error:  # the plan is good even if it cannot be put into words
            advice = advice.doubted(f"The plan could not be explained ({error}).")
            return replace(decision, advice=advice, error=error)

    def correct(self, live: LiveReadings, decision: Decision) -> Decision:
        """The decision with its setpoints corrected, or the very same one if they still serve."""
        advice = corrected(self.site, decision.advice, decision.memory.machines, live)
        if advice is decision.advice:
            return decision
        return replace(decision, advice=advice, memory=decision.memory.after(self.site, advice))

    def needs_new_plan(self, live: LiveReadings, decision: Decision, *, is_auto: bool) -> bool:
        """Whether more has changed than a correction can deal with."""
        advice, memory = decision.advice, decision.memory
        heard = memory.with_reports(
            self.site, live.machines, live.levels_kwh, live.time, is_auto=is_auto
        )
        return heard.faults.keys() != advice.faults.keys() or is_off_course(self.site, advice, live)

    def _state(self, seen: Observations, memory: Memory) -> tuple[State, list[str]]:
        """With what there is to doubt about it."""
        state = state_of(self.site, seen, memory.commands)
        try:
            return learned(self.site, state, memory.commands), []
        except Exception as error:  # a plan on the last estimate is better than none
            doubt = f"The plant's estimate could not be renewed ({error})."
            return replace(state, estimate=memory.estimate), [doubt]

    def _reasons(
        self, limits: BindingLimits, premises: Premises, memory: Memory, staged: Staged
    ) -> tuple[Reason, dict[str, str]]:
        """`memory` is that from before the step."""
        if limits.state.now < self.reasons_from:
            return Reason("", ""), {}
        memory = replace(memory, machines=before_switches(memory.machines, limits.state.now))

        def plan_on(other: Premises) -> Staged:
            nonlocal staged
            # A solver in trouble must not use up the step's time on words.
            if staged.report.failures:
                raise SolveError("a solver failed")
            staged = staged_plan(
                case_on(other, memory), other.state, memory.machines, self.scheduler.solve
            )
            return staged

        try:
            return Experiments(limits, premises, memory.machines, plan_on).reasons()
        except SolveError:
            return Reason(
                "untested", "the plan asks for it; a solver's trouble left the cause untested"
            ), {}

    def _explained(
        self,
        advice: Advice,
        memory: Memory,
        limits: BindingLimits,
        reason: Reason,
        causes: dict[str, str],
    ) -> Advice:
        if self.previews:
            plan, overrides = limits.plan, limits.state.overrides
            shedding = [step for step, is_in in enumerate(limits.costing.in_event) if is_in]
            changes = planned_changes(
                limits.case.site.plant, plan, advice, memory.machines, overrides, shedding
            )
            advice = replace(advice, changes=changes, scheduled_until=plan.timeline.end)
        words = explain(self.site, advice, memory.machines, limits, reason)
        return replace(advice, explanation=replace(words, causes=causes))

    def _day_to_call(
        self, state: State, outlook: Outlook, case: Case, staged: Staged, memory: Memory
    ) -> ThermostatDay | None:
        def plan_with(day: ThermostatDay) -> Plan:
            relief = relieved(self.site, state.now, outlook, [day])
            eased = case_on(Premises(self.site, state, relief), memory)
            return self.scheduler.solve(within_locks(eased, state, memory.machines))[0]

        try:
            return day_to_call(Costing(case, state), staged.plan, memory.thermostat_days, plan_with)
        except SolveError:  # the plan in hand is still good
            return None


def case_on(premises: Premises, memory: Memory) -> Case:
    state, outlook = premises.state, premises.outlook
    site = premises.site.as_learned(state.estimate, state.overrides, state.now)
    horizon = site.horizon(state.now)
    conditions = expected_conditions(site, horizon, outlook)
    running = {g.name: count_running(memory.machines, g.machines) for g in site.plant.groups}
    situation = Situation(site, state, horizon, conditions, memory.last_output_kw, running)
    return POLICIES[site.control.policy](situation, outlook)


def _ahead(site: Site, seen: Observations) -> pd.DataFrame:
    """A forecast refuses to guess at unmeasured cooling, so a site that makes none says so."""
    return seen.ahead if site.plant.capacity_kw("cooling") else seen.ahead.assign(cooling=0.0)
