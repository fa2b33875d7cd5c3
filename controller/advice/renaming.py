"""Carries a group's stored state over to its new name."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from controller.advice.decision import ControllerState
from controller.plant.equipment import Plant
from controller.staging.records import MachineSetpoint

Value = TypeVar("Value")
_BY_GROUP = ("power", "lost", "power_per_made")


def renames_since(
    commanded: Iterable[MachineSetpoint], plant: Plant, declared: Mapping[str, str]
) -> dict[str, str]:
    """Maps old names to new ones. If one group has gone and one of the same count has appeared,
    that counts as a rename, since it is safer to keep a run or rest time than to drop it."""
    before = Counter(m.group for m in commanded)
    now = {group.name: group.count for group in plant.groups if group.machines}
    found = {old: new for old, new in declared.items() if old in before and new not in before}
    gone = [name for name in before if name not in now and name not in found]
    come = [name for name in now if name not in before and name not in found.values()]
    if len(gone) == len(come) == 1 and before[gone[0]] == now[come[0]]:
        found[gone[0]] = come[0]
    for old, new in list(found.items()):
        modes = (group for group in plant.groups if group.machines_of == new)
        found |= {old + mode.name.removeprefix(new): mode.name for mode in modes}
    return found


def renamed(memory: ControllerState, names: Mapping[str, str]) -> ControllerState:
    if not names:
        return memory

    def by_group(values: Mapping[str, Value]) -> dict[str, Value]:
        return {names.get(group, group): value for group, value in values.items()}

    def by_machine(values: Mapping[str, Value]) -> dict[str, Value]:
        parts = ((*name.rpartition(" "), value) for name, value in values.items())
        return {f"{names.get(group, group)} {number}": value for group, _, number, value in parts}

    def by_figure(values: Mapping[str, Value]) -> dict[str, Value]:
        """The command log's figures have names like "output GROUP"."""
        parts = ((*name.partition(" "), value) for name, value in values.items())
        return {kind + gap + names.get(group, group): value for kind, gap, group, value in parts}

    log, old = memory.commands, memory.estimate
    estimate: dict[str, Any] = {field: by_group(getattr(old, field)) for field in _BY_GROUP}
    estimate["supply"] = {n: by_group(found) for n, found in old.supply.items()}
    return replace(
        memory,
        last_plan=None,
        last_output_kw=by_group(memory.last_output_kw),
        machines=by_machine(memory.machines),
        faults=by_machine(memory.faults),
        commands=replace(log, means=by_figure(log.means), latest=by_figure(log.latest)),
        estimate=replace(old, **estimate),
    )
