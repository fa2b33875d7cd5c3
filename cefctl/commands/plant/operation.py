"""Runs the simulated plant on a controller's setpoints, in lock-step or by the wall clock."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from adapters.mqtt.payloads import read_machines, read_outputs, read_storage, read_thermostat_days
from adapters.mqtt.telemetry.payload import RefusedError
from cefctl.commands.plant.exchange import Exchange, Payload
from cefctl.commands.plant.historian import Historian
from cefctl.commands.plant.learned import reported_estimate
from controller.calendar import interval_start
from controller.errors import InputError
from controller.staging.schedule import Schedule, Stage
from sim.backtest.historian import prices_caveat
from sim.backtest.result import Run
from sim.physics import StorageCommands

_QUALITIES = ("optimal", "degraded", "fallback")
_UNCONTROLLED = "uncontrolled"


@dataclass
class Operation:
    historian: Historian
    exchange: Exchange
    on_step: Callable[[Payload | None], None] = lambda setpoints: None
    """Called once the plant has carried the setpoints out for a whole step."""
    _qualities: Counter[str] = field(default_factory=Counter)
    _stages: list[Stage] = field(default_factory=list)
    _latest: Payload = field(default_factory=dict)

    def in_lock_step(self) -> None:
        while not self.historian.plant.is_finished:
            self._apply(self.exchange.ask(self.historian))
        self._publish_final_telemetry()

    def by_wall_clock(
        self, now: Callable[[], float] = time.time, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        """Run in real time, shifting the scenario so that its first interval is the current one."""
        plant, site = self.historian.plant, self.historian.plant.scenario.site
        shift = interval_start(now(), site.control.step_minutes, site.timezone) - plant.now
        self.historian = replace(self.historian, shift=shift)
        commanded = None
        while not plant.is_finished:
            end = plant.now + shift + plant.scenario.readings.step_seconds
            held = None if plant.now == plant.step_start else commanded
            self.exchange.report(self.historian)
            while (left := end - now()) > 0:
                sleep(min(left, 1.0))
                self.exchange.report_if_missed(self.historian)
            commanded = self.exchange.take_setpoints(plant.step_start + shift) or held
            self._apply(commanded)
        self._publish_final_telemetry()

    def _publish_final_telemetry(self) -> None:
        for topic, payload in self.historian.telemetry():
            self.exchange.link.publish(topic, payload, wait=1)

    def _apply(self, setpoints: Payload | None) -> None:
        """Without setpoints the plant's own controls follow the load."""
        plant, site = self.historian.plant, self.historian.plant.scenario.site
        storage = StorageCommands()
        if setpoints is None:
            outputs = plant.following_load()
        else:
            try:
                outputs = read_outputs(site, setpoints)
                storage = StorageCommands(*read_storage(site, setpoints))
                plant.raise_thermostats(read_thermostat_days(setpoints, self.historian.shift))
            except RefusedError as refusal:
                raise InputError(
                    f"The controller's message for {setpoints['time']} cannot be applied: "
                    f"{refusal}. Check that both sides use the same site file."
                ) from None
        self._latest = setpoints or self._latest
        stage = Stage(plant.step_start, read_machines(site, setpoints or {}))
        plant.advance(outputs, stage.machines, storage)
        if plant.now == plant.step_start:
            self._qualities[str(setpoints.get("quality")) if setpoints else _UNCONTROLLED] += 1
            self._stages.append(stage)
            self.on_step(setpoints)

    def result(self, title: str, *caveats: str) -> Run:
        plant, counts = self.historian.plant, self._qualities
        notes = list(caveats)
        if troubled := counts["degraded"] + counts["fallback"]:
            notes.append(f"{troubled} of the controller's steps were degraded or fell back.")
        if counts[_UNCONTROLLED]:
            notes.append(
                f"No controller answered in {counts[_UNCONTROLLED]} intervals, so the plant "
                "followed the load."
            )
        notes.append(prices_caveat(plant.scenario.site))
        steps = {quality: counts[quality] for quality in (*_QUALITIES, _UNCONTROLLED)}
        is_staged = all(stage.machines for stage in self._stages)
        return Run(
            title,
            plant.scenario,
            plant.dispatch(),
            {"steps": steps},
            tuple(notes),
            schedule=Schedule(tuple(self._stages)) if is_staged else None,
            thermostat_days=tuple(plant.thermostat_days),
            estimate=reported_estimate(plant.scenario.site, self._latest),
            bids=self._latest.get("source") != "timer",
        )
