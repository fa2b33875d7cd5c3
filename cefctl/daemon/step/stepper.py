"""Runs one step or correction: reads the store, decides, and records the advice."""

import json
import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from adapters.files.output import json_text
from adapters.influx.records import InfluxRecords
from adapters.mqtt import Topics
from adapters.mqtt.payloads import plan_payload, setpoints_payload
from adapters.mqtt.telemetry.notices import Tick
from adapters.store import Database, Store, changes, state, steps
from cefctl.daemon.intake.observer import Observed, Observer
from cefctl.daemon.intake.past_intervals import Past
from cefctl.daemon.intake.tank_readings import Levels
from cefctl.daemon.metrics import Metrics
from cefctl.daemon.settings import Settings
from cefctl.daemon.site_file import SiteFile
from cefctl.daemon.step.deadlines import Planner, fallback
from cefctl.daemon.step.late_readings import differ_materially
from cefctl.daemon.step.records import CorrectionInputs, LastStep, StoredStepInputs, last_step
from cefctl.daemon.step.snapshot import Snapshot, baseline_is_complete, suspect_sensors
from controller.advice.decision import ControllerState, Decision
from controller.advice.fields import call_fields
from controller.advice.renaming import renamed, renames_since
from controller.calendar import DAY, interval_start
from controller.errors import SolveError
from controller.plant.live import LiveReadings
from controller.plant.points import LOADS, point_of
from controller.qp.standard import Qp, Solution
from controller.state import Observations
from forecasting.errors import ForecastError

log = logging.getLogger("cefctl.step")


class Stepper:
    def __init__(
        self,
        site_file: SiteFile,
        settings: Settings,
        history: pd.DataFrame,
        store: Store,
        metrics: Metrics,
    ) -> None:
        self._site_file, self.settings, self._store = site_file, settings, store
        self._metrics = metrics
        self._truth = history if settings.is_simulation else pd.DataFrame()
        self.observer = Observer(store, settings, history)
        self.last = store.run(last_step)
        self.snapshot: Snapshot | None = None
        """The latest step since the start."""
        self._watched: int | None = None
        """The last interval in which a correction had a live grid reading."""
        self._failure = ""
        """Why the last correction failed. It is cleared once a step has reported it."""
        self._start_planner()

    def _start_planner(self) -> None:
        config = self._site_file.config
        self.site = site = self.settings.tuned(config.site)
        forecaster = partial(self.settings.forecast.forecaster, site, self._truth)
        self.planner = Planner(site, forecaster, config.daemon)

    def reload_site_file(self) -> None:
        self.close()
        self._start_planner()

    def solve_low_priority(self, qp: Qp, solver: str) -> Solution:
        return self.planner.solver.solve_low_priority(qp, solver)

    def close(self) -> None:
        self.planner.close()

    def step(self, tick: Tick, is_stopping: Callable[[], bool], *, anew: bool) -> Snapshot | None:
        """With `anew`, an earlier step at the same moment is discarded and made again."""
        began, config = time.perf_counter(), self._site_file.config
        machines = self.last.setpoints.machines if self.last else ()
        renames = renames_since(machines, self.site.plant, config.plant.renames)
        memory = renamed(self._memory(tick, anew), renames)
        levels = self.last.levels if self.last else None
        try:
            observed = self.observer.observe(config, tick.time, levels)
        except Exception:
            log.exception("The readings could not be put together.")
            observed = self._without_readings(tick)
            memory = self._rolled_back(memory, observed)
            outcome = fallback(self.site, observed.seen, memory, "the readings cannot be used")
        else:
            step, memory = 60 * self.site.control.step_minutes, self._rolled_back(memory, observed)
            is_watched = self._watched in (observed.seen.now, observed.seen.now - step)
            observed = replace(observed, seen=replace(observed.seen, is_watched=is_watched))
            if (decided := self.planner.decide(observed.seen, memory, is_stopping)) is None:
                return None
            outcome = decided
        decision = self._with_warnings(outcome.decision, observed)
        self._metrics.count_set_aside(observed.set_aside)
        payload = self._payload(decision, observed, tick)
        faults, seconds = self._metrics.take_recent_faults(), time.perf_counter() - began
        snapshot = Snapshot(config, self.site, observed, decision, payload, faults, seconds)
        seen = replace(observed.seen, past=pd.DataFrame())
        calls, cut_short = outcome.solver_calls, outcome.cut_short
        inputs = StoredStepInputs(seen, memory, self.settings, calls, cut_short)
        self._record(snapshot, tick, inputs)
        self._metrics.count_step(decision.advice, snapshot.seconds)
        _log_step(snapshot)
        return snapshot

    def has_plan_for(self, moment: float) -> bool:
        """Whether the latest step covers this moment and used the current site file."""
        step = self.snapshot
        if step is None or step.config is not self._site_file.config or self.last is None:
            return False
        return self.last.present < moment < self.last.setpoints.valid_until

    def review(self, tick: Tick, *, corrects: bool, checks_late_readings: bool) -> bool:
        """Checks the latest step against the live readings, and optionally against late ones too.
        Returns False if a new plan is needed."""
        assert self.snapshot and self.last
        step, controller = self.snapshot, self.planner.controller
        try:
            live = self.observer.live(step.config, tick.time)
            if controller.needs_new_plan(live, step.decision, is_auto=step.observed.seen.is_auto):
                return False
            if checks_late_readings:
                observed = self.observer.observe(step.config, tick.time, self.last.levels)
                self._metrics.count_set_aside(observed.set_aside)
                if differ_materially(step.observed.seen, observed.seen, step.decision.advice):
                    return False
            decision = controller.correct(live, step.decision) if corrects else step.decision
        except Exception as error:
            log.exception("The correction failed.")
            self._failure = f"A correction within the interval failed ({error})."
            return False
        if corrects and math.isfinite(live.grid_kw):
            self._watched = decision.advice.time
        if decision is not step.decision:
            self._record_correction(step, decision, live, tick)
        else:
            self._set_latest(replace(step, payload=_with_tick_id(step.payload, tick)), tick, {})
        return True

    def _record_correction(
        self, step: Snapshot, decision: Decision, live: LiveReadings, tick: Tick
    ) -> None:
        revision = self._store.run(lambda db: state.reserve_ids(db, "revision"))
        payload = _with_tick_id(step.payload, tick) | setpoints_payload(self.site, decision.advice)
        observed = replace(step.observed, revision=revision)
        inputs = CorrectionInputs(step.decision.advice, step.decision.memory.machines, live)
        corrected = replace(step, observed=observed, decision=decision, payload=payload)
        self._record(corrected, tick, inputs)
        self._metrics.count_correction(decision.advice)
        log.info("Corrected the setpoints. %s", decision.advice.explanation.text)

    def _interval(self, tick: Tick) -> int:
        return interval_start(tick.time, self.site.control.step_minutes, self.site.timezone)

    def _memory(self, tick: Tick, anew: bool) -> ControllerState:
        last = self.last
        if last is None or last.setpoints.time > self._interval(tick) + DAY:
            return ControllerState()
        advice, revision = last.setpoints, last.revision
        is_repeat = abs((advice.issued_at or tick.time) - tick.time) < 1e-3
        if anew and is_repeat and not advice.is_correction and advice.time == self._interval(tick):
            inputs = self._store.run(lambda db: steps.inputs_of(db, revision, StoredStepInputs))
            return (inputs or last).memory
        return last.memory

    def _rolled_back(self, memory: ControllerState, observed: Observed) -> ControllerState:
        """Rolls machine records back only within an interval; later, the plant has acted."""
        if self.last is None or self.last.setpoints.time != observed.seen.now:
            return memory
        machines = observed.standing.rolled_back(memory.machines, self.last.change)
        return replace(memory, machines=machines)

    def _without_readings(self, tick: Tick) -> Observed:
        now, standing = self._interval(tick), self._store.run(changes.standing)
        empty, overrides = pd.DataFrame(), standing.overrides_after(now)
        seen = Observations(now, empty, empty, {}, overrides=overrides, seconds_in=tick.time - now)
        revision = self._store.run(lambda db: state.reserve_ids(db, "revision"))
        past = Past(self.site.plant, self.site.timeline(now, now), {})
        return Observed(seen, revision, past, {}, Counter(), standing)

    def _with_warnings(self, decision: Decision, observed: Observed) -> Decision:
        """Adds sensor warnings, since a plan based on estimated readings is not called optimal."""
        relied_on = [
            *self.site.plant.initial_levels,
            *(() if self.settings.is_simulation else LOADS),
        ]
        warnings = [text for p, text in suspect_sensors(observed.sensors).items() if p in relied_on]
        failure, self._failure = self._failure, ""
        advice = decision.advice.with_warnings(*filter(None, (*warnings, failure)))
        return replace(decision, advice=advice)

    def _payload(self, decision: Decision, observed: Observed, tick: Tick) -> dict[str, Any]:
        known = decision.state
        return _with_tick_id(setpoints_payload(self.site, decision.advice), tick) | {
            "mode": observed.standing.mode,
            "peak_complete": bool(known and known.peak_is_complete),
            "baseline_complete": bool(known and baseline_is_complete(self.site, known)),
            "calls": call_fields(self.site, decision.advice.calls),
            "estimated": sorted(suspect_sensors(observed.sensors)),
        }

    def _set_latest(self, snapshot: Snapshot, tick: Tick, plans: Mapping[str, str]) -> LastStep:
        """Makes `snapshot` the latest step. `plans` has the payload of a new plan, by its topic."""
        decision, observed = snapshot.decision, snapshot.observed
        topic = Topics(snapshot.config.mqtt.prefix).setpoints
        retained = {**plans, topic: json_text(snapshot.payload, indent=None)}
        self.last = LastStep(
            observed.revision,
            tick.time,
            decision.advice,
            Levels(observed.seen.now + observed.seen.seconds_in, observed.seen.levels_kwh),
            decision.memory,
            tick.id,
            (self.last.retained if self.last else {}) | retained,
            observed.standing.last_change,
        )
        self.snapshot = snapshot
        return self.last

    def _record(
        self, snapshot: Snapshot, tick: Tick, inputs: StoredStepInputs | CorrectionInputs
    ) -> None:
        """Runs before publishing, so that a restart never forgets a command that was sent."""
        decision, plans = snapshot.decision, {}
        if decision.plan and not decision.advice.is_correction:
            topic = Topics(snapshot.config.mqtt.prefix).plan
            plans[topic] = json.dumps(plan_payload(self.site, decision.plan))
        last = self._set_latest(snapshot, tick, plans)

        def record(db: Database) -> None:
            steps.add(db, last.revision, self._site_file.text, decision.advice, inputs)
            state.put(db, "last_step", last)
            InfluxRecords(snapshot.config).step(db, decision, snapshot.payload, snapshot.seconds)

        try:
            self._store.run(record)
        except Exception:
            log.exception("The step could not be recorded.")


def _with_tick_id(payload: Mapping[str, Any], tick: Tick) -> dict[str, Any]:
    rest = {key: value for key, value in payload.items() if key != "tick"}
    return rest | ({"tick": tick.id} if tick.id else {})


def _log_step(snapshot: Snapshot) -> None:
    for (point, fault), count in snapshot.observed.set_aside.items():
        if fault == "wild" and point_of(point).kind != "level":
            why = f"far beyond the usual. If they are true, set a max in telemetry.points.{point}"
            facts = {"point": point, "fault": fault}
            log.warning("Set aside %d readings of %s as %s.", count, point, why, extra=facts)
    advice, error = snapshot.decision.advice, snapshot.decision.error
    facts = {"interval": snapshot.payload["time"], "quality": advice.quality}
    log.log(
        logging.INFO if advice.quality == "optimal" else logging.WARNING,
        "%s",
        f"Published setpoints. {advice.reason}".strip(),
        extra=facts | {"source": advice.source, "seconds": round(snapshot.seconds, 3)},
        exc_info=None if isinstance(error, SolveError | ForecastError) else error,
    )
