"""One control step, observations -> state -> forecast -> plan -> advice, and the corrections to it
that follow within its interval.

The backtest, hardware-in-the-loop and the live plant all come through here.
"""

from collections.abc import Callable
from dataclasses import replace
from math import isnan

from controller.advice.decision import ControllerState, Decision, with_feedback
from controller.advice.planned import planned_advice
from controller.advice.record import Advice
from controller.errors import SolveError
from controller.explain.binding_limits import BindingLimits
from controller.explain.experiments import CauseTests, before_switches
from controller.explain.reasons import Reason
from controller.explain.sentence import explain
from controller.explain.step_inputs import StepInputs
from controller.forecast import Forecast, ForecastSource, expected_conditions
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.model.schedule import Scheduler
from controller.plant.live import LiveReadings
from controller.plant.thermostat import ThermostatDay
from controller.policy.base_problem import PlanningContext
from controller.policy.costing import Costing
from controller.policy.default import default_problem
from controller.policy.headroom import grid_sigma_kw
from controller.policy.paper import paper_problem
from controller.policy.thermostat_days import day_to_call, relieved, usual_past
from controller.qp.solvers import Solve, solve
from controller.realtime.correction import corrected, is_off_course
from controller.realtime.fallback import fallback_decision
from controller.realtime.timer import timer_decision
from controller.site import PolicyName, Site
from controller.staging.records import count_running
from controller.staging.rounding import Staged, staged_plan, with_min_times
from controller.staging.schedule import planned_changes
from controller.state import Observations, State, learned, state_of

POLICIES: dict[PolicyName, Callable[[PlanningContext, Forecast], Problem]] = {
    "default": default_problem,
    "paper": paper_problem,
}
_NO_TEMPERATURE = "The outdoor temperature is unknown, so only the least capacity is counted on."


class Controller:
    """`step` depends on its arguments alone; only compiled models are kept between calls."""

    def __init__(
        self,
        site: Site,
        forecasts: ForecastSource,
        run_solver: Solve = solve,
        *,
        previews: bool = True,
        reasons_from: float = 0,
    ) -> None:
        """Without `previews` the advice has no machine schedule, which a backtest does not need.
        Steps before `reasons_from` give no reason, which saves the solves that find it."""
        self.site, self.forecasts, self.previews = site, forecasts, previews
        self.reasons_from = reasons_from
        self.scheduler = Scheduler(run_solver)

    def step(self, given: Observations, remembered: ControllerState) -> Decision:
        """Always returns advice. If planning fails, the advice is a fallback."""
        site, days = self.site, remembered.thermostat_days
        state = forecast = problem = None
        try:
            seen, memory = with_feedback(site, given, remembered)
            state, warnings = self._state(seen, memory)
            usual = self.forecasts.forecast(usual_past(site, seen, days), seen.ahead)
            forecast = relieved(site, seen.now, usual, days)
            if "outdoor" in site.needed_points and isnan(forecast.outdoor[0]):
                warnings.append(_NO_TEMPERATURE)
            if site.control.policy == "timer":
                timed = timer_decision(site, seen, memory, state, forecast)
                return replace(timed, advice=timed.advice.with_warnings(*warnings))
            inputs = StepInputs(site, state, forecast)
            problem = problem_for(inputs, memory)
            staged = staged_plan(problem, state, memory.machines, self.scheduler.solve)
            if site.thermostat and (day := self._day_to_call(inputs, problem, staged.plan, memory)):
                return self.step(given, replace(remembered, thermostat_days=(*days, day)))
            advice = planned_advice(problem, state, staged, memory, grid_sigma_kw(state, forecast))
        except Exception as error:  # whatever broke, the plant still needs an answer
            decision = fallback_decision(site, given, remembered, str(error), state, forecast)
            return replace(decision, problem=problem, error=error)
        advice = advice.with_warnings(*warnings)
        before, memory = memory, replace(memory.after(site, advice), last_plan=staged.plan)
        decision = Decision(advice, memory, state, forecast, problem, staged.plan, staged.report)
        try:
            limits = BindingLimits(problem, staged.plan, state, advice)
            reason, causes = self._reasons(limits, inputs, before, staged)
            advice = self._with_schedule(advice, memory, limits) if self.previews else advice
            words = replace(explain(site, advice, memory.machines, limits, reason), causes=causes)
            return replace(decision, advice=replace(advice, explanation=words))
        except Exception as error:  # the plan is good even if it cannot be put into words
            advice = decision.advice.with_warnings(f"The plan could not be explained ({error}).")
            return replace(decision, advice=advice, error=error)

    def correct(self, live: LiveReadings, decision: Decision) -> Decision:
        """Returns the decision with corrected setpoints, or the same object if they need no
        change."""
        advice = corrected(self.site, decision.advice, decision.memory.machines, live)
        if advice is decision.advice:
            return decision
        return replace(decision, advice=advice, memory=decision.memory.after(self.site, advice))

    def needs_new_plan(self, live: LiveReadings, decision: Decision, *, is_auto: bool) -> bool:
        """Whether more has changed than a correction can deal with."""
        advice, memory, levels = decision.advice, decision.memory, live.levels_kwh
        now = memory.with_reports(self.site, live.machines, levels, live.time, is_auto=is_auto)
        return now.faults.keys() != advice.faults.keys() or is_off_course(self.site, advice, live)

    def _state(self, seen: Observations, memory: ControllerState) -> tuple[State, list[str]]:
        """Returns the state and any warnings about it."""
        state = state_of(self.site, seen, memory.commands)
        try:
            return learned(self.site, state, memory.commands), []
        except Exception as error:  # a plan on the last estimate is better than none
            warning = f"The plant's estimate could not be updated ({error})."
            return replace(state, estimate=memory.estimate), [warning]

    def _reasons(
        self, limits: BindingLimits, inputs: StepInputs, memory: ControllerState, staged: Staged
    ) -> tuple[Reason, dict[str, str]]:
        """`memory` is the controller's state from before the step."""
        if limits.state.now < self.reasons_from:
            return Reason("", ""), {}
        memory = replace(memory, machines=before_switches(memory.machines, limits.state.now))

        def plan_on(other: StepInputs) -> Staged:
            nonlocal staged
            # If a solver is failing, the rest of the step's time is not spent on an explanation.
            if staged.report.failures:
                raise SolveError("a solver failed")
            problem = problem_for(other, memory)
            staged = staged_plan(problem, other.state, memory.machines, self.scheduler.solve)
            return staged

        try:
            return CauseTests(limits, inputs, memory.machines, plan_on).reasons()
        except SolveError:
            text = "the plan asks for it; the cause was not tested, as a solver failed"
            return Reason("untested", text), {}

    def _with_schedule(
        self, advice: Advice, memory: ControllerState, limits: BindingLimits
    ) -> Advice:
        plant, plan, overrides = limits.problem.site.plant, limits.plan, limits.state.overrides
        shedding = [step for step, is_in in enumerate(limits.costing.in_event) if is_in]
        changes = planned_changes(plant, plan, advice, memory.machines, overrides, shedding)
        return replace(advice, changes=changes, scheduled_until=plan.timeline.end)

    def _day_to_call(
        self, inputs: StepInputs, problem: Problem, plan: Plan, memory: ControllerState
    ) -> ThermostatDay | None:
        state = inputs.state

        def plan_with(day: ThermostatDay) -> Plan:
            forecast = relieved(self.site, state.now, inputs.forecast, [day])
            eased = problem_for(replace(inputs, forecast=forecast), memory)
            return self.scheduler.solve(with_min_times(eased, state, memory.machines))[0]

        try:
            return day_to_call(Costing(problem, state), plan, memory.thermostat_days, plan_with)
        except SolveError:  # the plan in hand is still good
            return None


def problem_for(inputs: StepInputs, memory: ControllerState) -> Problem:
    state, forecast = inputs.state, inputs.forecast
    site = inputs.site.as_learned(state.estimate, state.overrides, state.now)
    horizon = site.horizon(state.now)
    conditions = expected_conditions(site, horizon, forecast)
    running = {g.name: count_running(memory.machines, g.machines) for g in site.plant.groups}
    if not memory.last_output_kw:  # a generator may well be running when control is taken over
        unknown = (g for g in site.plant.generators if not memory.machines.keys() & set(g.machines))
        running = {name: running[name] for name in running.keys() - {g.name for g in unknown}}
    context = PlanningContext(site, state, horizon, conditions, memory.last_output_kw, running)
    return POLICIES[site.control.policy](context, forecast)
