"""The advice of a step that has a plan, before it is put into words."""

from controller.advice.decision import ControllerState
from controller.advice.record import Advice, Targets
from controller.advice.shortages import shortages
from controller.market.tariff import ALL_HOURS
from controller.model.demand import peak_is_priced
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.plant.machines import SIDES
from controller.policy.costing import Costing
from controller.staging.rounding import Staged
from controller.state import State


def planned_advice(
    problem: Problem, state: State, staged: Staged, memory: ControllerState, grid_sigma_kw: float
) -> Advice:
    plan, report, plant = staged.plan, staged.report, problem.site.plant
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
        issued_at=state.now + state.seconds_in,
        grid_kw=float(plan.grid_kw[0]),
        rejected_kw=0.0 if plan.rejected_kw is None else max(float(plan.rejected_kw[0]), 0.0),
        shortages=tuple(shortages(plant, plan.timeline, plan.unmet_kw)),
        estimate=state.estimate,
        faults=memory.faults,
        targets=_targets(problem, state, staged, grid_sigma_kw),
        calls=tuple(call for call, _ in Costing(problem, state).calls),
    ).with_warnings(*(terms.doubt for terms in problem.programs if terms.doubt))


def _targets(problem: Problem, state: State, staged: Staged, grid_sigma_kw: float) -> Targets:
    conditions, plan = problem.conditions, staged.plan
    first, second = conditions.electric.take([0, 1], mode="clip")
    return Targets(
        output_kw=staged.output_kw,
        loads_kw={side: float(conditions.load(side)[0]) for side in SIDES},
        levels_kwh=plan.opening_kwh,
        time=state.now + state.seconds_in,
        air=conditions.air_at(0),
        electric_kw=float(first),
        electric_rise_kw=float(second - first) / plan.timeline.step_hours,
        grid_sigma_kw=grid_sigma_kw,
        holds_peak=bool(peak_is_priced(problem)[0]),
        event_grid_kw=_event_grid_kw(problem, state, plan),
        reserves_kwh={side: float(kwh[0]) for side, kwh in plan.reserve_kwh.items()},
    )


def _event_grid_kw(problem: Problem, state: State, plan: Plan) -> float | None:
    limits = (terms.most_grid_kw(plan.grid_kw) for _, terms in Costing(problem, state).calls_in(0))
    return min((kw for kw in limits if kw is not None), default=None)
