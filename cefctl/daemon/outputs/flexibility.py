"""The flexibility estimates that follow each step: published, stored and exported."""

import threading
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from adapters.files.output import json_text
from adapters.influx.records import InfluxRecords
from adapters.site import SiteConfig
from adapters.store import Database, Store, estimates, state
from cefctl.daemon.outputs.retained_topics import RetainedPublisher
from cefctl.daemon.step.snapshot import Snapshot
from controller.errors import InputError
from controller.qp.solvers import Solve
from controller.qp.standard import Qp, Solution
from controller.studies.plant_flexibility import PlantFlexibility

if TYPE_CHECKING:
    from adapters.site.campus_flexibility import FlexibilityEstimator

Figures = dict[str, Any]

# A simulation's steps come faster than estimates can be made, and must not be slowed by them.
_BACKOFF_SECONDS = 1.5


class EstimateError(Exception):
    """Some estimates are missing; the others were published."""


def _flattened(figures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for name, value in figures.items():
        if isinstance(value, Mapping) and name != "hourly":
            yield from _flattened(value, f"{prefix}{name}_")
        elif isinstance(value, float):
            yield f"{prefix}{name}", value


class FlexibilityPublisher:
    """`follow` runs on a post-step worker's thread, and solves only while `between_steps` is
    set."""

    def __init__(
        self,
        store: Store,
        publisher: RetainedPublisher,
        solve: Solve,
        between_steps: threading.Event,
    ) -> None:
        self._store, self._publisher = store, publisher
        self._run_solver, self._between_steps = solve, between_steps
        self.latest = store.run(lambda db: state.get(db, "flexibility", str))
        """The payload as published."""
        self.revision: int | None = None
        self._config: SiteConfig | None = None
        self._campus: FlexibilityEstimator | None = None
        self._is_behind = False
        self._closed = threading.Event()
        if self.latest:
            publisher.retain(publisher.topics.flexibility, self.latest)

    def close(self) -> None:
        self._closed.set()

    def follow(self, snapshot: Snapshot) -> None:
        if snapshot.config is not self._config:
            self._config, self._campus = snapshot.config, None
            self._plant = PlantFlexibility(self._solve)
        sent = snapshot.payload
        figures = {"time": sent["time"], "valid_until": sent["valid_until"]}
        figures |= self._plant.estimate(snapshot.decision) | self._campus_figures(snapshot)
        if self._closed.is_set():
            return
        self._publish(snapshot, figures)
        if self._is_behind:
            self._is_behind = False
            self._closed.wait(_BACKOFF_SECONDS)
        errors = dict(figures.get("errors", {}))
        if snapshot.decision.plan and figures["plant_shed_kw"]["1h"] is None:
            errors["plant"] = figures["plant_error"]
        if errors:
            raise EstimateError("; ".join(f"{name}: {why}" for name, why in errors.items()))

    def _solve(self, qp: Qp, name: str) -> Solution:
        self._is_behind |= not self._between_steps.is_set()
        self._between_steps.wait()
        return self._run_solver(qp, name)

    def _campus_figures(self, snapshot: Snapshot) -> Figures:
        site, section = snapshot.site, snapshot.config.flexibility
        if not (section.buildings or section.setpoint or section.devices):
            return {}
        from adapters.site.campus_flexibility import FlexibilityEstimator

        try:
            self._campus = self._campus or FlexibilityEstimator.prepare(section, site.timezone)
        except InputError as error:  # the files are read again at the next step
            return {"errors": {"files": str(error)}}
        if (forecast := snapshot.decision.forecast) is None:
            return {"errors": {"forecast": "this step has no forecast"}}
        times = site.horizon(snapshot.decision.advice.time).index
        return self._campus.estimate(
            times, forecast.loads["cooling"].mean, forecast.outdoor, site.timezone, site.units
        )

    def _publish(self, snapshot: Snapshot, figures: Figures) -> None:
        payload, numbers = json_text(figures, indent=None), dict(_flattened(figures))
        now = snapshot.decision.advice.time

        def record(db: Database) -> None:
            state.put(db, "flexibility", payload)
            estimates.add(db, now, {"time": figures["time"], **numbers})
            InfluxRecords(snapshot.config).add(db, "flexibility", [(now, numbers)])

        self._store.run(record)
        self.latest, self.revision = payload, snapshot.observed.revision
        self._publisher.retain(self._publisher.topics.flexibility, payload)
