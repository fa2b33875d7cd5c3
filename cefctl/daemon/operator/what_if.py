"""What a change would do, from the last step's own model. Nothing is stored."""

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
from controller.plant.availability import Override
from controller.qp.solvers import Solve
from controller.site import Site
from controller.staging.rounding import staged_plan
from controller.state import state_of
from controller.studies.consequences import Consequences, consequences
from controller.studies.maintenance import cheapest_windows

_NO_PLAN = "there is no plan to compare with"


def _figures(site: Site, found: Consequences) -> dict[str, Any]:
    unmet = {
        network: {"amount": unit.show(found.unmet_kwh[network]), "unit": unit.label}
        for network in site.plant.served
        for unit in [site.units.stored(network)]
    }
    fields = {name: value for name, value in vars(found).items() if name != "unmet_kwh"}
    return fields | {"cost_usd": found.cost_usd, "unmet": unmet}


def considered(store: Store, site: Site, now: float | None, document: Any) -> dict[str, Any]:
    """A preview without its figures."""
    request = Request.of(document, site.timezone)
    _, effect = store.run(lambda db: consider(db, site, now, request))
    return {"what": effect.what, "warnings": effect.warnings, "confirm": effect.confirmations}


class WhatIf:
    """Any thread may ask, one at a time. `solve` gives way to steps."""

    def __init__(self, store: Store, solve: Solve, latest: Callable[[], Snapshot | None]) -> None:
        self._store, self._solve, self._latest = store, solve, latest
        self._turn = threading.Lock()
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
        seen = replace(
            seen,
            events=tuple(events),
            overrides=standing.overrides_after(seen.now),
            peak_corrections=step.config.peak_corrections(standing.peaks.values()),
            seconds_in=min(
                max(now - seen.now, seen.seconds_in), decision.plan.timeline.step_seconds - 1
            ),
        )
        records = standing.rewound(decision.memory.machines, step.observed.standing.last_change)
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
        sides = {
            "before": (at.standing, tuple(at.events.values())),
            "after": (effect.standing, effect.events_after(at.events)),
        }
        try:
            with self._turn:
                if (step := self._latest()) is None or step.site is not site:
                    raise SolveError(_NO_PLAN)
                inputs = {name: self._inputs(step, at.now, *own) for name, own in sides.items()}
                figures = {name: self._outcome(step, *own) for name, own in inputs.items()}
        except SolveError as error:
            return answer | dict.fromkeys(sides) | {"problem": f"There are no figures: {error}."}
        until = site.time_text(site.horizon(step.observed.seen.now).end)
        return answer | figures | {"until": until}

    def maintenance(self, site: Site, now: float | None, document: Any) -> dict[str, Any]:
        """The cheapest times to do without a machine, within the plan's horizon."""
        request = Request.for_fields(
            document, site.timezone, ("machine", "hours", "earliest", "latest")
        )
        groups = {name: group for group in site.plant.groups for name in group.machines}
        machine, hours = request.choice("machine", groups), request.amount("hours")
        starts = request.minute("earliest", 0), request.minute("latest", 1440)
        if not 0 < hours < site.control.horizon_hours:
            raise InputError(
                f'"hours" must be above 0, and under the plan\'s {site.control.horizon_hours}.'
            )
        try:
            with self._turn:
                if (step := self._latest()) is None or step.site is not site or now is None:
                    raise SolveError(_NO_PLAN)
                inputs, memory = self._inputs(
                    step, now, step.observed.standing, step.observed.seen.events
                )
                solve, seconds = self._scheduler(site).solve, round(hours * HOUR)

                def without(outage: Override) -> StepInputs:
                    overrides = (*inputs.state.overrides, outage)
                    return replace(inputs, state=replace(inputs.state, overrides=overrides))

                outages = cheapest_windows(
                    problem_for(inputs, memory), inputs.state, machine, seconds, starts, solve
                )
                before = self._outcome(step, inputs, memory)
                windows = [
                    {"start": site.time_text(outage.start), "end": site.time_text(outage.end)}
                    | self._outcome(step, without(outage), memory)
                    for outage in outages
                ]
        except SolveError as error:
            raise InputError(f"No window can be worked out: {error}.") from error
        return {"machine": machine, "before": before, "windows": windows}
