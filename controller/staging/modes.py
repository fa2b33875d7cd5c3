"""Shares a group's running machines between its modes. Each has one mode in an interval."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from controller.staging.bank import Bank
from controller.staging.records import MachineSetpoint

Chosen = Mapping[str, set[int]]
"""By group, the positions of the machines that run."""


def in_second_modes(banks: Sequence[Bank], host: Bank, counts: Mapping[str, int]) -> int:
    return sum(counts[b.group.name] for b in banks if b.group.machines_of == host.group.name)


def shared_out(banks: Sequence[Bank], running: Chosen, counts: Mapping[str, int]) -> Chosen:
    """`running` has each group's machines in any mode. A second mode gets `counts` of them."""
    chosen = dict(running)
    for group in (bank.group for bank in banks if bank.group.machines_of):
        chosen[group.name] = set(sorted(chosen[group.host], reverse=True)[: counts[group.name]])
        chosen[group.host] = chosen[group.host] - chosen[group.name]
    return chosen


def chosen_now(banks: Sequence[Bank], counts: Mapping[str, int]) -> Chosen:
    """Machines for these counts in each mode, with no view of later intervals. If there are too
    few, the first mode has priority, since it serves the load."""
    running, left = {}, dict(counts)
    for bank in (bank for bank in banks if bank.group.machines):
        name = bank.group.name
        running[name] = bank.choose([counts[name] + in_second_modes(banks, bank, counts)])
        for other in (b.group.name for b in banks if b.group.machines_of == name):
            left[other] = min(counts[other], max(len(running[name]) - counts[name], 0))
    return shared_out(banks, running, left)


def commands(
    banks: Sequence[Bank], chosen: Chosen, output_kw: Mapping[str, float]
) -> tuple[tuple[MachineSetpoint, ...], dict[str, float]]:
    """Every machine's setpoint, and the output that each group then makes."""
    machines: dict[str, MachineSetpoint] = {}
    totals = {}
    for bank in banks:
        name = bank.group.name
        own = bank.setpoints(chosen[name], output_kw[name])
        # Only the first mode's bank knows that a machine is forced on.
        forced = {m.name for m in machines.values() if m.note == "forced_on"}
        own = [replace(m, note="forced_on") if m.name in forced else m for m in own]
        machines |= {m.name: m for m in own if m.on or m.name not in machines}
        totals[name] = bank.fitted(output_kw[name], len(chosen[name]))
    return tuple(machines.values()), totals
