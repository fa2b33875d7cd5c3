"""The advice of a step that has a plan, before it is put into words."""

from dataclasses import replace

from controller.advice.decision import ControllerState
from controller.advice.record import Advice, Targets
from controller.advice.shortages import shortages
from controller.market.tariff import ALL_HOURS
from controller.model.demand import peak_is_priced
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.policy.costing import Costing
from controller.policy.local_limits import planned_limits
from controller.staging.rounding import Staged
from controller.state import State


def planned_advice(
    problem: Problem, state: State, staged: Staged, memory: ControllerState, grid_sigma_kw: float
) -> Advice:
    plan, report, plant = staged.plan, staged.report, problem.site.plant
    targets = _targets(problem, state, staged, grid_sigma_kw)
    inverters = planned_limits(problem, plan, targets.event_grid_kw)
    return Advice(
        time=state.now,
        valid_until=state.now + plan.timeline.step_seconds,
        quality="degraded" if report.failures else "optimal",
        source=report.solver,
        reason="; ".join(report.failures),
        # A solver's answer may lie a rounding error outside the limits.
        output_kw={g.name: g.within_capacity(staged.output_kw[g.name]) for g in plant.groups},
        discharge_kw=targets.discharge_kw,
        peak_to_date_kw=state.peaks_kw[ALL_HOURS],
        grid_limit_kw=float(plan.grid_limit_kw[0]),
        machines=staged.machines,
        thermostat_days=memory.days_ahead(state.now),
        issued_at=state.now + state.seconds_in,
        grid_kw=float(plan.grid_kw[0]),
        rejected_kw={n: max(float(kw[0]), 0.0) for n, kw in plan.rejected_kw.items()},
        shortages=tuple(shortages(plant, plan.timeline, plan.unmet_kw)),
        estimate=state.estimate,
        faults=memory.faults,
        local_limits=inverters,
        targets=replace(targets, battery_import_kw=inverters.battery_import_kw),
        calls=tuple(call for call, _ in Costing(problem, state).calls),
    ).with_warnings(*(terms.warning for terms in problem.programs if terms.warning))


def _targets(problem: Problem, state: State, staged: Staged, grid_sigma_kw: float) -> Targets:
    conditions, plan, storage = problem.conditions, staged.plan, problem.site.plant.storage
    first, second = conditions.electric.take([0, 1], mode="clip")
    return Targets(
        output_kw=staged.output_kw,
        loads_kw={n: float(conditions.loads[n][0]) for n in problem.site.plant.networks},
        levels_kwh=plan.opening_kwh,
        time=state.now + state.seconds_in,
        air=conditions.air_at(0),
        electric_kw=float(first),
        electric_rise_kw=float(second - first) / plan.timeline.step_hours,
        grid_sigma_kw=grid_sigma_kw,
        holds_peak=bool(peak_is_priced(problem)[0]),
        event_grid_kw=_event_grid_kw(problem, state, plan),
        reserves_kwh={name: float(kwh[0]) for name, kwh in plan.reserve_kwh.items()},
        price=float(problem.electricity_prices[0]),
        discharge_kw={t.name: t.within_rate(plan.discharge_kw[t.name][0]) for t in storage},
    )


def _event_grid_kw(problem: Problem, state: State, plan: Plan) -> float | None:
    limits = (terms.most_grid_kw(plan.grid_kw) for _, terms in Costing(problem, state).calls_in(0))
    return min((kw for kw in limits if kw is not None), default=None)
