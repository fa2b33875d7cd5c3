"""`cefctl replay`: a past decision, made again from what the store recorded."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import pandas as pd

from adapters.mqtt.payloads import setpoints_payload
from adapters.mqtt.telemetry.payload import RefusedError, instant
from adapters.store import Database, steps
from adapters.store.steps import Inputs
from cefctl.commands.operate.submit import stored_site
from cefctl.daemon.intake.past_intervals import Past
from cefctl.daemon.step.deadlines import fallback
from cefctl.daemon.step.records import CorrectionInputs, StoredStepInputs, last_step
from cefctl.reports.terminal import note, print_json, print_table
from controller.advice.record import Advice
from controller.calendar import interval_start
from controller.cycle import Controller
from controller.errors import InputError, SolveError
from controller.qp.solvers import Solve, solve
from controller.qp.standard import Qp, Solution
from controller.realtime.correction import corrected
from controller.site import Site

_SAME_KW = 0.01


@dataclass(frozen=True)
class Replay:
    site: Site
    levels_kwh: Mapping[str, float]
    recorded: Advice
    replayed: Advice
    plans: int
    """The number of plans and corrections made for that interval."""

    @property
    def difference_kw(self) -> float:
        then, now = self.recorded, self.replayed
        commanded = (tank.name for tank in self.site.plant.storage if tank.is_commanded)
        pairs = [
            (then.peak_to_date_kw, now.peak_to_date_kw),
            *((kw, now.output_kw[name]) for name, kw in then.output_kw.items()),
            *((then.discharge_kw[name], now.discharge_kw[name]) for name in commanded),
            *zip(astuple(then.local_limits), astuple(now.local_limits), strict=True),
        ]
        return max((abs(old - new) for old, new in pairs if old != new), default=0.0)

    @property
    def matches(self) -> bool:
        return self.difference_kw <= _SAME_KW and self.recorded.source == self.replayed.source


def _plans_at(db: Database, folder: Path, when: str | None) -> dict[int, Advice]:
    last, span = last_step(db), steps.span(db)
    if last is None or span is None:
        raise InputError(f"{folder} has no recorded step yet.")
    site, start = stored_site(db, last.revision), last.setpoints.time
    if when is not None:
        try:
            asked = instant(when.strip(), "time", "local", site.timezone)
        except RefusedError:
            problem = f'--time "{when}" is not a time. Write it like 2016-07-13T14:00.'
            raise InputError(problem) from None
        start = interval_start(asked, site.control.step_minutes, site.timezone)
    if plans := steps.advice_between(db, start, start + 1):
        return plans
    raise InputError(
        f"{folder} has no step for {site.time_text(start)}. Its steps run from "
        f"{site.time_text(span[0])} to {site.time_text(span[1])}. Choose another --time."
    )


def _failing_as(calls: Iterable[str]) -> Solve:
    """Repeats the recorded solver failures, so that a timeout happens again in the replay."""
    outcomes = iter(calls)

    def run(qp: Qp, solver: str) -> Solution:
        if failure := next(outcomes, ""):
            raise SolveError(failure)
        return solve(qp, solver)

    return run


def _inputs(db: Database, revision: int, kind: type[Inputs]) -> Inputs:
    try:
        inputs = steps.inputs_of(db, revision, kind)
    except (ValueError, TypeError) as error:
        raise InputError(f"That step's record cannot be read: {error}. Upgrade cefctl.") from error
    assert inputs is not None
    return inputs


def replay(
    db: Database, folder: Path, when: str | None, plan: int | None, history: Path | None
) -> Replay:
    """`plan` counts from 1 among the interval's plans and corrections; by default the last."""
    plans = _plans_at(db, folder, when)
    if (plan or 0) > len(plans):
        raise InputError(f"--plan {plan} is too high: that interval has {len(plans)}.")
    revision = list(plans)[(plan or 0) - 1]
    recorded = plans[revision]
    if recorded.is_correction:
        given, site = _inputs(db, revision, CorrectionInputs), stored_site(db, revision)
        again = corrected(site, given.advice, given.machines, given.live)
        return Replay(site, given.live.levels_kwh, recorded, again, len(plans))
    inputs = _inputs(db, revision, StoredStepInputs)
    settings = replace(inputs.settings, history=str(history)) if history else inputs.settings
    site = settings.tuned(stored_site(db, revision))
    seen = replace(inputs.seen, past=Past.load(db, site, inputs.seen.now, revision).frame(site))
    if inputs.cut_short:
        decision = fallback(site, seen, inputs.memory, inputs.cut_short).decision
    else:
        truth = settings.read_history(site) if settings.is_simulation else pd.DataFrame()
        solver = _failing_as(inputs.solver_calls)
        controller = Controller(site, settings.forecast.forecaster(site, truth), solver)
        decision = controller.step(seen, inputs.memory)
    return Replay(site, seen.levels_kwh, recorded, decision.advice, len(plans))


def present_replay(result: Replay, *, as_json: bool) -> None:
    site = result.site
    then, now = (setpoints_payload(site, one) for one in (result.recorded, result.replayed))
    units = {tank: site.units.of(tank) for tank in result.levels_kwh}
    levels = {f"{t}_{unit.suffix}": unit.show(result.levels_kwh[t]) for t, unit in units.items()}
    if as_json:
        verdict = {"matches": result.matches, "difference_kw": result.difference_kw}
        inputs = {"plans": result.plans, "levels": levels}
        print_json({"time": then["time"], **verdict, **inputs, "recorded": then, "replayed": now})
        return
    figures = [key for key, value in then.items() if isinstance(value, float)]
    rows = [[key, f"{then[key]:,.2f}", f"{now[key]:,.2f}"] for key in figures]
    rows += [[key, f"{level:,.2f}", ""] for key, level in levels.items()]
    rows += [["source", then["source"], now["source"]], ["quality", then["quality"], ""]]
    print_table(f"The step of {then['time']}", ["", "Recorded", "Replayed"], rows)
    for text in filter(None, (then["explanation"], then["reason"])):
        note(text)
    if result.plans > 1:
        note(f"That interval had {result.plans} plans and corrections; --plan chooses among them.")
    print("The decision is reproduced." if result.matches else "The decision is NOT reproduced.")
