"""One step, from the store's readings to its record of the advice."""

import json
import logging
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from adapters.files.output import json_text
from adapters.influx.records import InfluxRecords
from adapters.mqtt import Topics
from adapters.mqtt.payloads import plan_payload, setpoints_payload
from adapters.mqtt.telemetry.notices import Tick
from adapters.store import Database, Store, changes, state, steps
from cefctl.daemon.intake.observer import Observer, Sight
from cefctl.daemon.intake.past_intervals import Past
from cefctl.daemon.intake.tank_readings import Levels
from cefctl.daemon.metrics import Metrics
from cefctl.daemon.settings import Settings
from cefctl.daemon.site_file import SiteFile
from cefctl.daemon.step.deadlines import Outcome, Planner, fallback
from cefctl.daemon.step.records import LastStep, StepInputs, last_step
from cefctl.daemon.step.snapshot import Snapshot, baseline_is_complete, sensor_doubts
from controller.advice.decision import Decision, Memory
from controller.calendar import DAY, interval_start
from controller.errors import SolveError
from controller.plant.equipment import TANK_POINTS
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
        self._observer = Observer(store, settings, history)
        self.last = store.run(last_step)
        self.snapshot: Snapshot | None = None
        """The latest step since the start."""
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
        """With `anew`, a step that was already made for this interval is as if it had not been."""
        began, config = time.perf_counter(), self._site_file.config
        memory = self._memory(tick, anew)
        levels = self.last.levels if self.last else None
        try:
            sight = self._observer.observe(config, tick.time, levels)
        except Exception:
            log.exception("The readings could not be put together.")
            sight = self._blind(tick)
            outcome = fallback(self.site, sight.seen, memory, "the readings cannot be used")
        else:
            if (decided := self.planner.decide(sight.seen, memory, is_stopping)) is None:
                return None
            outcome = decided
        decision = self._qualified(outcome.decision, sight)
        self._metrics.count_set_aside(sight.set_aside)
        snapshot = Snapshot(
            config,
            self.site,
            sight,
            decision,
            self._payload(decision, sight, tick),
            self._metrics.take_recent_faults(),
            time.perf_counter() - began,
        )
        self._record(snapshot, tick, memory, outcome)
        self._metrics.count_step(decision.advice, snapshot.seconds)
        _log_step(snapshot)
        self.snapshot = snapshot
        return snapshot

    def _interval(self, tick: Tick) -> int:
        return interval_start(tick.time, self.site.control.step_minutes, self.site.timezone)

    def _memory(self, tick: Tick, anew: bool) -> Memory:
        last = self.last
        if last is None or last.setpoints.time > self._interval(tick) + DAY:
            return Memory()
        if anew and last.setpoints.time == self._interval(tick):
            inputs = self._store.run(lambda db: steps.inputs_of(db, last.revision, StepInputs))
            return (inputs or last).memory
        return last.memory

    def _blind(self, tick: Tick) -> Sight:
        now = self._interval(tick)
        standing = self._store.run(changes.standing)
        seen = Observations(
            now, pd.DataFrame(), pd.DataFrame(), {}, overrides=standing.overrides_after(now)
        )
        revision = self._store.run(lambda db: state.take_numbers(db, "revision"))
        return Sight(
            seen, revision, Past(self.site.timeline(now, now), {}), {}, Counter(), standing
        )

    def _qualified(self, decision: Decision, sight: Sight) -> Decision:
        """A plan that rests on an estimate is not called optimal."""
        relied_on = [*TANK_POINTS.values(), *(() if self.settings.is_simulation else LOADS)]
        doubts = [text for p, text in sensor_doubts(sight.sensors).items() if p in relied_on]
        return replace(decision, advice=decision.advice.doubted(*doubts))

    def _payload(self, decision: Decision, sight: Sight, tick: Tick) -> dict[str, Any]:
        known = decision.state
        return setpoints_payload(self.site, decision.advice) | {
            "mode": sight.standing.mode,
            "peak_complete": bool(known and known.peak_is_complete),
            "baseline_complete": bool(known and baseline_is_complete(self.site, known)),
            "estimated": sorted(sensor_doubts(sight.sensors)),
            **({"tick": tick.id} if tick.id else {}),
        }

    def _record(self, snapshot: Snapshot, tick: Tick, memory: Memory, outcome: Outcome) -> None:
        """Before it is published, so that the plant is told nothing that a restart forgets."""
        decision, sight = snapshot.decision, snapshot.sight
        topics = Topics(snapshot.config.mqtt.prefix)
        fresh = {topics.setpoints: json_text(snapshot.payload, indent=None)}
        if decision.plan:
            fresh[topics.plan] = json.dumps(plan_payload(self.site, decision.plan))
        self.last = last = LastStep(
            sight.revision,
            tick.time,
            decision.advice,
            Levels(tick.time, sight.seen.levels_kwh),
            decision.memory,
            tick.id,
            (self.last.retained if self.last else {}) | fresh,
        )
        seen = replace(sight.seen, past=pd.DataFrame())
        inputs = StepInputs(seen, memory, self.settings, outcome.solver_calls, outcome.cut_short)

        def record(db: Database) -> None:
            steps.add(db, sight.revision, self._site_file.text, decision.advice, inputs)
            state.put(db, "last_step", last)
            InfluxRecords(snapshot.config).step(db, decision, snapshot.payload, snapshot.seconds)

        try:
            self._store.run(record)
        except Exception:
            log.exception("The step could not be recorded.")


def _log_step(snapshot: Snapshot) -> None:
    for (point, fault), count in snapshot.sight.set_aside.items():
        if fault == "wild" and point not in TANK_POINTS.values():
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
