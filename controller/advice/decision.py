"""The result of a control step, and the state that it passes to the next step."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from controller.advice.record import Advice
from controller.forecast import Forecast
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.plant.learning.command_log import CommandLog
from controller.plant.learning.estimate import PlantEstimate, working_share
from controller.plant.thermostat import ThermostatDay
from controller.qp.compiled import SolveReport
from controller.site import Site
from controller.staging.feedback import (
    ActiveCommands,
    MachineFault,
    Reports,
    as_reported,
    machine_faults,
    planned_around,
)
from controller.staging.records import MachineRecord, recorded
from controller.state import Observations, State


@dataclass(frozen=True)
class ControllerState:
    last_plan: Plan | None = None
    last_output_kw: Mapping[str, float] = field(default_factory=dict)
    machines: Mapping[str, MachineRecord] = field(default_factory=dict)
    thermostat_days: tuple[ThermostatDay, ...] = ()
    """Every thermostat day that was ever recommended."""
    commands: CommandLog = field(default_factory=CommandLog)
    estimate: PlantEstimate = field(default_factory=PlantEstimate)
    """The latest estimate, for a step that cannot make its own."""
    faults: Mapping[str, MachineFault] = field(default_factory=dict)

    def after(self, site: Site, advice: Advice) -> "ControllerState":
        moment = advice.issued_at or advice.time
        return replace(
            self,
            last_output_kw=advice.output_kw,
            machines=recorded(self.machines, advice.machines, moment),
            commands=self.commands.noted(
                site.interval(advice.time), moment, _figures(site, advice)
            ),
            estimate=advice.estimate,
            faults=advice.faults,
        )

    def with_reports(
        self,
        site: Site,
        reports: Reports,
        levels_kwh: Mapping[str, float],
        now: float,
        *,
        is_auto: bool,
    ) -> "ControllerState":
        """Applies the machines' reports of which are running and which have faults."""
        commands = ActiveCommands(
            self.machines, self.last_output_kw, self.commands.latest_at, levels_kwh
        )
        faults = machine_faults(site.plant, commands, reports, self.faults, now, is_auto=is_auto)
        return replace(self, machines=as_reported(self.machines, reports), faults=faults)

    def days_ahead(self, now: int) -> tuple[ThermostatDay, ...]:
        return tuple(day for day in self.thermostat_days if day.end > now)


def _figures(site: Site, advice: Advice) -> dict[str, float]:
    """The figures that the command log keeps for `learning.online`."""
    running, targets = advice.running(site.plant), advice.targets
    figures = {"limit": advice.grid_limit_kw, "power": np.nan, "electric": np.nan}
    if any(group.has_import_control for group in site.plant.generators):
        figures["held"] = advice.local_limits.generator_import_kw
    if targets:
        power = advice.learned(site.plant).drawn_kw(advice.output_kw, targets.air, running)
        figures |= {"power": float(power), "electric": targets.electric_kw}
    for group in site.plant.groups:
        name, lost = group.name, advice.estimate.lost.get(group.name, 0)
        figures |= {
            f"output {name}": advice.output_kw[name],
            f"working {name}": advice.output_kw[name] * working_share(running[name], lost),
            f"running {name}": running[name],
            f"lost {name}": lost,
            f"out {name}": advice.count(group, "out_of_service"),
        }
    return figures


@dataclass(frozen=True)
class Decision:
    """The advice, and the intermediate results as far as the step got."""

    advice: Advice
    memory: ControllerState
    state: State | None = None
    forecast: Forecast | None = None
    problem: Problem | None = None
    """The problem as the policy posed it, before minimum run and rest times were applied."""
    plan: Plan | None = None
    report: SolveReport | None = None
    error: Exception | None = None


def with_feedback(
    site: Site, seen: Observations, memory: ControllerState
) -> tuple[Observations, ControllerState]:
    """A step's inputs, corrected by the machines' reports."""
    now = seen.now + seen.seconds_in
    memory = memory.with_reports(site, seen.machines, seen.levels_kwh, now, is_auto=seen.is_auto)
    around = planned_around(memory.faults, seen.now, site.horizon(seen.now).end)
    return replace(seen, overrides=(*seen.overrides, *around)), memory
