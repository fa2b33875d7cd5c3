"""Machines over time: what was commanded in a run, or what a plan is expected to command."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from controller.model.plan import Plan
from controller.plant.availability import Override
from controller.plant.equipment import Plant
from controller.staging.bank import Bank
from controller.staging.counts import machine_counts
from controller.staging.records import MachineSetpoint, Records, recorded
from controller.staging.setpoints import Setpoints


@dataclass(frozen=True)
class Stage:
    time: int
    machines: tuple[MachineSetpoint, ...]


@dataclass(frozen=True)
class Change:
    """A start or a stop."""

    time: int
    machine: MachineSetpoint


@dataclass(frozen=True)
class Schedule:
    stages: tuple[Stage, ...]
    """One for each interval, all with the same machines in the same order."""

    @property
    def changes(self) -> list[Change]:
        """After the first interval, in order of time."""
        return [
            Change(stage.time, machine)
            for earlier, stage in pairwise(self.stages)
            for was, machine in zip(earlier.machines, stage.machines, strict=True)
            if was.on != machine.on
        ]

    @property
    def starts(self) -> Counter[str]:
        """By machine. One that runs in the first interval is taken to have been running."""
        return Counter(change.machine.name for change in self.changes if change.machine.on)

    @property
    def by_machine(self) -> dict[str, tuple[MachineSetpoint, ...]]:
        rows = zip(*(stage.machines for stage in self.stages), strict=True)
        return {row[0].name: row for row in rows}


def preview(
    plant: Plant,
    plan: Plan,
    setpoints: Setpoints,
    records: Records,
    overrides: Sequence[Override] = (),
    hours: float = 48,
) -> Schedule:
    """These setpoints, and then the machines that would follow the plan for `hours` in all.

    `records` are those once the setpoints are given. Later steps plan afresh, so this is a guide.
    """
    step = plan.timeline.step_seconds
    first = (setpoints.time - plan.timeline.start) // step + 1
    rest = replace(plan.timeline, start=setpoints.time + step, count=plan.timeline.count - first)
    stages = [Stage(setpoints.time, setpoints.machines)]
    if first < 1 or rest.count < 1:
        return Schedule(tuple(stages))
    outputs = {name: kw[first:].tolist() for name, kw in plan.output_kw.items()}
    counts = {
        group.name: machine_counts(Bank(group, records, overrides, rest), outputs[group.name])
        for group in plant.groups
    }
    for ahead in range(min(int(hours / rest.step_hours) - 1, rest.count)):
        remaining = replace(rest, start=rest.start + ahead * step, count=rest.count - ahead)
        machines: list[MachineSetpoint] = []
        for group in plant.groups:
            bank = Bank(group, records, overrides, remaining)
            chosen = bank.choose(counts[group.name][ahead:])
            machines += bank.setpoints(chosen, outputs[group.name][ahead])
        stages.append(Stage(remaining.start, tuple(machines)))
        records = recorded(records, machines, remaining.start)
    return Schedule(tuple(stages))
