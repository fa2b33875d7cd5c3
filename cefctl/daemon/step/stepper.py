"""One step or correction, from the store's readings to its record of the advice."""

import json
import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from adapters.files.output import json_text
from adapters.influx.records import InfluxRecords
from adapters.mqtt import Topics
from adapters.mqtt.payloads import plan_payload, setpoints_payload
from adapters.mqtt.telemetry.notices import Tick
from adapters.site import SiteConfig
from adapters.store import Database, Store, changes, state, steps
from cefctl.daemon.intake.observer import Observed, Observer
from cefctl.daemon.intake.past_intervals import Past
from cefctl.daemon.intake.tank_readings import Levels
from cefctl.daemon.metrics import Metrics
from cefctl.daemon.settings import Settings
from cefctl.daemon.site_file import SiteFile
from cefctl.daemon.step.deadlines import Planner, fallback
from cefctl.daemon.step.late_readings import changes_the_picture
from cefctl.daemon.step.records import CorrectionInputs, LastStep, StoredStepInputs, last_step
from cefctl.daemon.step.snapshot import Snapshot, baseline_is_complete, suspect_sensors
from controller.advice.decision import ControllerState, Decision
from controller.advice.fields import call_fields
from controller.advice.renaming import renamed, renames_since
from controller.calendar import DAY, interval_start
from controller.errors import SolveError
from controller.plant.live import LiveReadings
from controller.plant.points import LEVELS
from controller.state import Observations
from forecasting.errors import ForecastError
from forecasting.types import LOADS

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
        """Why the last correction failed, until a step has owned up to it."""
        self._begin()

    def _begin(self) -> None:
        config = self._site_file.config
        self.site = site = self.settings.tuned(config.site)
        self.planner = Planner(
            site, lambda: self.settings.forecaster(site, self._truth), config.daemon
        )

    def take_up_site_file(self) -> None:
        self.close()
        self._begin()

    def close(self) -> None:
        self.planner.close()

    def step(self, tick: Tick, is_stopping: Callable[[], bool], *, anew: bool) -> Snapshot | None:
        """With `anew`, a step that was already made at this moment is as if it had not been."""
        began, config = time.perf_counter(), self._site_file.config
        memory = self._carried_over(self._memory(tick, anew), config)
        levels = self.last.levels if self.last else None
        try:
            observed = self.observer.observe(config, tick.time, levels)
        except Exception:
            log.exception("The readings could not be put together.")
            observed = self._blind(tick)
            memory = self._rewound(memory, observed)
            outcome = fallback(self.site, observed.seen, memory, "the readings cannot be used")
        else:
            step, memory = 60 * self.site.control.step_minutes, self._rewound(memory, observed)
            is_watched = self._watched in (observed.seen.now, observed.seen.now - step)
            observed = replace(observed, seen=replace(observed.seen, is_watched=is_watched))
            if (decided := self.planner.decide(observed.seen, memory, is_stopping)) is None:
                return None
            outcome = decided
        decision = self._qualified(outcome.decision, observed)
        self._metrics.count_set_aside(observed.set_aside)
        snapshot = Snapshot(
            config,
            self.site,
            observed,
            decision,
            self._payload(decision, observed, tick),
            self._metrics.take_recent_faults(),
            time.perf_counter() - began,
        )
        seen = replace(observed.seen, past=pd.DataFrame())
        inputs = StoredStepInputs(
            seen, memory, self.settings, outcome.solver_calls, outcome.cut_short
        )
        self._record(snapshot, tick, inputs)
        self._metrics.count_step(decision.advice, snapshot.seconds)
        _log_step(snapshot)
        return snapshot

    def has_plan_for(self, moment: float) -> bool:
        """Whether the step in hand is that of this moment's interval, under this site file."""
        step = self.snapshot
        is_current = step is not None and step.config is self._site_file.config
        return (
            is_current
            and self.last is not None
            and self.last.present < moment < self.last.setpoints.valid_until
        )

    def review(self, tick: Tick, *, corrects: bool, rereads: bool) -> bool:
        """Holds the step in hand against the live readings, and with `rereads` against late ones
        too. False if it will not do, and a new plan is needed."""
        assert self.snapshot and self.last
        step, controller = self.snapshot, self.planner.controller
        try:
            live = self.observer.live(step.config, tick.time)
            if controller.needs_new_plan(live, step.decision, is_auto=step.observed.seen.is_auto):
                return False
            if rereads:
                observed = self.observer.observe(step.config, tick.time, self.last.levels)
                self._metrics.count_set_aside(observed.set_aside)
                if changes_the_picture(step.observed.seen, observed.seen, step.decision.advice):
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
            self._note(replace(step, payload=_answering(step.payload, tick)), tick, {})
        return True

    def _record_correction(
        self, step: Snapshot, decision: Decision, live: LiveReadings, tick: Tick
    ) -> None:
        revision = self._store.run(lambda db: state.reserve_ids(db, "revision"))
        payload = _answering(step.payload, tick) | setpoints_payload(self.site, decision.advice)
        observed = replace(step.observed, revision=revision)
        inputs = CorrectionInputs(step.decision.advice, step.decision.memory.machines, live)
        self._record(
            replace(step, observed=observed, decision=decision, payload=payload), tick, inputs
        )
        self._metrics.count_correction(decision.advice)
        log.info("Corrected the setpoints. %s", decision.advice.explanation.text)

    def _interval(self, tick: Tick) -> int:
        return interval_start(tick.time, self.site.control.step_minutes, self.site.timezone)

    def _memory(self, tick: Tick, anew: bool) -> ControllerState:
        last = self.last
        if last is None or last.setpoints.time > self._interval(tick) + DAY:
            return ControllerState()
        is_repeat = abs((last.setpoints.issued_at or tick.time) - tick.time) < 1e-3
        if (
            anew
            and is_repeat
            and not last.setpoints.is_correction
            and last.setpoints.time == self._interval(tick)
        ):
            inputs = self._store.run(
                lambda db: steps.inputs_of(db, last.revision, StoredStepInputs)
            )
            return (inputs or last).memory
        return last.memory

    def _carried_over(self, memory: ControllerState, config: SiteConfig) -> ControllerState:
        told = self.last.setpoints.machines if self.last else ()
        return renamed(memory, renames_since(told, self.site.plant, config.plant.renames))

    def _rewound(self, memory: ControllerState, observed: Observed) -> ControllerState:
        """Once the interval is over, the plant has had time to act on what it was told."""
        if self.last is None or self.last.setpoints.time != observed.seen.now:
            return memory
        return replace(
            memory, machines=observed.standing.rewound(memory.machines, self.last.change)
        )

    def _blind(self, tick: Tick) -> Observed:
        now = self._interval(tick)
        standing = self._store.run(changes.standing)
        seen = Observations(
            now,
            pd.DataFrame(),
            pd.DataFrame(),
            {},
            overrides=standing.overrides_after(now),
            seconds_in=tick.time - now,
        )
        revision = self._store.run(lambda db: state.reserve_ids(db, "revision"))
        return Observed(
            seen, revision, Past(self.site.timeline(now, now), {}), {}, Counter(), standing
        )

    def _qualified(self, decision: Decision, observed: Observed) -> Decision:
        """A plan that rests on an estimate is not called optimal."""
        relied_on = [*LEVELS, *(() if self.settings.is_simulation else LOADS)]
        warnings = [text for p, text in suspect_sensors(observed.sensors).items() if p in relied_on]
        failure, self._failure = self._failure, ""
        return replace(
            decision, advice=decision.advice.with_warnings(*filter(None, (*warnings, failure)))
        )

    def _payload(self, decision: Decision, observed: Observed, tick: Tick) -> dict[str, Any]:
        known = decision.state
        return _answering(setpoints_payload(self.site, decision.advice), tick) | {
            "mode": observed.standing.mode,
            "peak_complete": bool(known and known.peak_is_complete),
            "baseline_complete": bool(known and baseline_is_complete(self.site, known)),
            "calls": call_fields(self.site, decision.advice.calls),
            "estimated": sorted(suspect_sensors(observed.sensors)),
        }

    def _note(self, snapshot: Snapshot, tick: Tick, plans: Mapping[str, str]) -> LastStep:
        """Makes it the latest. `plans` has the payload of a new plan, by its topic."""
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
        """Before it is published, so that the plant is told nothing that a restart forgets."""
        decision, plans = snapshot.decision, {}
        if decision.plan and not decision.advice.is_correction:
            topic = Topics(snapshot.config.mqtt.prefix).plan
            plans[topic] = json.dumps(plan_payload(self.site, decision.plan))
        last = self._note(snapshot, tick, plans)

        def record(db: Database) -> None:
            steps.add(db, last.revision, self._site_file.text, decision.advice, inputs)
            state.put(db, "last_step", last)
            InfluxRecords(snapshot.config).step(db, decision, snapshot.payload, snapshot.seconds)

        try:
            self._store.run(record)
        except Exception:
            log.exception("The step could not be recorded.")


def _answering(payload: Mapping[str, Any], tick: Tick) -> dict[str, Any]:
    """With this tick's id, and no other."""
    rest = {key: value for key, value in payload.items() if key != "tick"}
    return rest | ({"tick": tick.id} if tick.id else {})


def _log_step(snapshot: Snapshot) -> None:
    for (point, fault), count in snapshot.observed.set_aside.items():
        if fault == "wild" and point not in LEVELS:
            why = f"far beyond the usual. If they are true, set a max in telemetry.points.{point}"
            facts = {"point": point, "fault": fault}
            log.warning("Set aside %d readings of %s as %s.", count, point, why, extra=facts)
    told, error = snapshot.decision.advice, snapshot.decision.error
    facts = {"interval": snapshot.payload["time"], "quality": told.quality, "source": told.source}
    log.log(
        logging.INFO if told.quality == "optimal" else logging.WARNING,
        "%s",
        f"Published setpoints. {told.reason}".strip(),
        extra=facts | {"seconds": round(snapshot.seconds, 3)},
        exc_info=None if isinstance(error, SolveError | ForecastError) else error,
    )
