"""Machines over time: what was commanded in a run, or what a plan is expected to command."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from controller.model.plan import Plan
from controller.plant.availability import Override
from controller.plant.equipment import Plant
from controller.staging.bank import Bank, is_handover_due
from controller.staging.commitment import all_modes_kw
from controller.staging.counts import machine_counts, rounded_counts
from controller.staging.records import MachineSetpoint, Records, recorded
from controller.staging.setpoints import Setpoints


@dataclass(frozen=True)
class Stage:
    time: int
    machines: tuple[MachineSetpoint, ...]


@dataclass(frozen=True)
class Change:
    """A start or a stop, or the beginning or end of an override."""

    time: int
    machine: MachineSetpoint


def switches(machines: Iterable[MachineSetpoint], changes: Iterable[Change]) -> list[Change]:
    """The changes that start or stop one of these machines."""
    is_on, found = {machine.name: machine.on for machine in machines}, []
    for change in changes:
        if is_on[change.machine.name] != change.machine.on:
            is_on[change.machine.name] = change.machine.on
            found.append(change)
    return found


@dataclass(frozen=True)
class Schedule:
    stages: tuple[Stage, ...]
    """There is a stage for each interval, each with the same machines in the same order."""

    @property
    def changes(self) -> list[Change]:
        """The starts and stops after the first interval, in order of time."""
        later = (Change(s.time, machine) for s in self.stages[1:] for machine in s.machines)
        return switches(self.stages[0].machines, later) if self.stages else []

    @property
    def starts(self) -> Counter[str]:
        """The starts of each machine. Running in the first interval does not count as a start."""
        return Counter(change.machine.name for change in self.changes if change.machine.on)

    @property
    def by_machine(self) -> dict[str, tuple[MachineSetpoint, ...]]:
        rows = zip(*(stage.machines for stage in self.stages), strict=True)
        return {row[0].name: row for row in rows}


def planned_changes(
    plant: Plant,
    plan: Plan,
    setpoints: Setpoints,
    records: Records,
    overrides: Sequence[Override],
    shedding: Collection[int] = (),
) -> tuple[Change, ...]:
    """How the machines would follow the plan after its first interval, in order of time.

    `records` already include the setpoints. `shedding` has the intervals of events.
    """
    if not (rest := plan.timeline.after(1)).count:
        return ()
    price, shed = float(plan.conditions.price.mean()), {step - 1 for step in shedding}
    changes: list[Change] = []
    for group in (group for group in plant.groups if group.machines):
        bank = Bank(group, records, overrides, rest)
        share = group.capacity_share(plan.conditions.air)
        output = (all_modes_kw(plant, plan, group) / share)[1:].tolist()
        if group.is_generator:
            counts = rounded_counts(bank, plan.running[group.name][1:].tolist(), 0.5)
        else:
            counts = machine_counts(bank, output, price=price, shedding=shed)
        commanded = [machine for machine in setpoints.machines if machine.group == group.name]
        changes += _group_changes(bank, output, counts, commanded, overrides)
    return tuple(sorted(changes, key=lambda change: change.time))


def _group_changes(
    bank: Bank,
    output_kw: list[float],
    counts: list[int],
    commanded: list[MachineSetpoint],
    overrides: Sequence[Override],
) -> Iterator[Change]:
    whole = bank.timeline
    records: Records = dict(zip(bank.names, bank.records, strict=True))
    is_overridden = np.any(bank.out | bank.forced, axis=0)
    for step, time in enumerate(whole.instants.tolist()):
        is_steady = counts[step] == sum(machine.on for machine in commanded)
        is_free = not is_overridden[step] and all(m.state in ("on", "off") for m in commanded)
        if is_steady and is_free and not is_handover_due(records.values(), time):
            continue
        bank = Bank(bank.group, records, overrides, whole.after(step))
        before, commanded = commanded, bank.setpoints(bank.choose(counts[step:]), output_kw[step])
        records = recorded(records, commanded, time)
        pairs = zip(before, commanded, strict=True)
        yield from (Change(time, new) for old, new in pairs if new.state != old.state)
