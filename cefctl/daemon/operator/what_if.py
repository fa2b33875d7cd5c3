"""Previews a change with the last step's model. Nothing is stored."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from adapters.store import Store
from adapters.store.changes import OperatorSettings
from cefctl.daemon.operator.changes import consider
from cefctl.daemon.operator.request import Request
from cefctl.daemon.step.snapshot import Snapshot
from controller.advice.decision import ControllerState, with_feedback
from controller.calendar import HOUR
from controller.cycle import problem_for
from controller.errors import InputError, SolveError
from controller.explain.step_inputs import StepInputs
from controller.market.programs.events import Event
from controller.model.schedule import Scheduler
from controller.qp.solvers import Solve
from controller.site import Site
from controller.staging.rounding import staged_plan
from controller.state import state_of
from controller.studies.consequences import Consequences, consequences
from controller.studies.maintenance import cheapest_windows

_NO_PLAN = "there is no plan to compare with"


def _figures(site: Site, found: Consequences) -> dict[str, Any]:
    units = {network: site.units.stored(network) for network in site.plant.served}
    unmet = {n: {"amount": u.show(found.unmet_kwh[n]), "unit": u.label} for n, u in units.items()}
    fields = {name: value for name, value in vars(found).items() if name != "unmet_kwh"}
    return fields | {"cost_usd": found.cost_usd, "currency": site.units.currency, "unmet": unmet}


def preview_without_figures(
    store: Store, site: Site, now: float | None, document: Any
) -> dict[str, Any]:
    """A preview without its figures."""
    request = Request.of(document, site.timezone)
    _, effect = store.run(lambda db: consider(db, site, now, request))
    return {"what": effect.what, "warnings": effect.warnings, "confirm": effect.confirmations}


class WhatIf:
    """Any thread may call it, one at a time. `solve` waits while a control step runs."""

    def __init__(self, store: Store, solve: Solve, latest: Callable[[], Snapshot | None]) -> None:
        self._store, self._solve, self._latest = store, solve, latest
        self._lock = threading.Lock()
        self._compiled: tuple[Site, Scheduler] | None = None

    def _scheduler(self, site: Site) -> Scheduler:
        if self._compiled is None or self._compiled[0] is not site:
            self._compiled = site, Scheduler(self._solve)
        return self._compiled[1]

    def _inputs(
        self, step: Snapshot, now: float, standing: OperatorSettings, events: Sequence[Event]
    ) -> tuple[StepInputs, ControllerState]:
        site, decision, seen = step.site, step.decision, step.observed.seen
        if decision.state is None or decision.forecast is None or decision.plan is None:
            raise SolveError(_NO_PLAN)
        last_second = decision.plan.timeline.step_seconds - 1
        seen = replace(
            seen,
            events=tuple(events),
            overrides=standing.overrides_after(seen.now),
            peak_corrections=step.config.peak_corrections(standing.peaks.values()),
            seconds_in=min(max(now - seen.now, seen.seconds_in), last_second),
        )
        records = standing.rolled_back(decision.memory.machines, step.observed.standing.last_change)
        seen, memory = with_feedback(site, seen, replace(decision.memory, machines=records))
        learned = decision.state
        state = state_of(site, seen, memory.commands)
        state = replace(state, estimate=learned.estimate, plant_error_kw=learned.plant_error_kw)
        return StepInputs(site, state, decision.forecast), memory

    def _outcome(
        self, step: Snapshot, inputs: StepInputs, memory: ControllerState
    ) -> dict[str, Any]:
        problem, solve = problem_for(inputs, memory), self._scheduler(step.site).solve
        staged = staged_plan(problem, inputs.state, memory.machines, solve)
        return _figures(step.site, consequences(problem, inputs.state, staged, memory.machines))

    def preview(self, site: Site, now: float | None, document: Any) -> dict[str, Any]:
        """Raises `InputError` as the change itself would. A change can be made without figures."""
        request = Request.of(document, site.timezone)
        at, effect = self._store.run(lambda db: consider(db, site, now, request))
        answer = {"what": effect.what, "warnings": effect.warnings, "confirm": effect.confirmations}
        cases = {
            "before": (at.standing, tuple(at.events.values())),
            "after": (effect.standing, effect.events_after(at.events)),
        }
        try:
            with self._lock:
                if (step := self._latest()) is None or step.site is not site:
                    raise SolveError(_NO_PLAN)
                inputs = {name: self._inputs(step, at.now, *own) for name, own in cases.items()}
                figures = {name: self._outcome(step, *own) for name, own in inputs.items()}
        except SolveError as error:
            return answer | dict.fromkeys(cases) | {"problem": f"There are no figures: {error}."}
        until = site.time_text(site.horizon(step.observed.seen.now).end)
        return answer | figures | {"until": until}

    def maintenance(self, site: Site, now: float | None, document: Any) -> dict[str, Any]:
        """The cheapest times to do without a machine, within the plan's horizon."""
        fields = "machine", "hours", "earliest", "latest"
        request = Request.for_fields(document, site.timezone, fields)
        groups = {name: group for group in site.plant.groups for name in group.machines}
        machine, hours = request.choice("machine", groups), request.amount("hours")
        starts = request.minute("earliest", 0), request.minute("latest", 1440)
        if not 0 < hours < site.control.horizon_hours:
            horizon = site.control.horizon_hours
            raise InputError(f'"hours" must be above 0, and under the plan\'s {horizon}.')
        try:
            with self._lock:
                if (step := self._latest()) is None or step.site is not site or now is None:
                    raise SolveError(_NO_PLAN)
                observed = step.observed
                inputs, memory = self._inputs(step, now, observed.standing, observed.seen.events)
                solve, seconds = self._scheduler(site).solve, round(hours * HOUR)

                problem = problem_for(inputs, memory)
                outages = cheapest_windows(problem, inputs.state, machine, seconds, starts, solve)
                before = self._outcome(step, inputs, memory)
                windows = []
                for outage in outages:
                    state = replace(inputs.state, overrides=(*inputs.state.overrides, outage))
                    span = {
                        "start": site.time_text(outage.start),
                        "end": site.time_text(outage.end),
                    }
                    windows.append(span | self._outcome(step, replace(inputs, state=state), memory))
        except SolveError as error:
            raise InputError(f"No window can be worked out: {error}.") from error
        return {"machine": machine, "before": before, "windows": windows}
