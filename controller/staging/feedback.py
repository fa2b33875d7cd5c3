"""Compares what the machines report with what they were commanded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite, nan
from typing import Literal

from controller.calendar import HOUR
from controller.plant.availability import Override
from controller.plant.equipment import Plant
from controller.plant.live import MachineReport
from controller.plant.machines import NOISE, Group
from controller.plant.networks import THERMAL
from controller.staging.records import NEVER_RUN, MachineRecord, Records, count_running

# A chiller takes some minutes to start, load up or stop.
_RESPONSE_SECONDS = 600
# A machine that did not follow its command is tried again after this long.
_RETRY_SECONDS = 4 * HOUR
_FOLLOWING_SHARE = 0.5
_NEARLY_FULL = 0.95

Reports = Mapping[str, MachineReport]


@dataclass(frozen=True)
class MachineFault:
    kind: Literal["unavailable", "not_running", "not_stopping"]
    since: float


@dataclass(frozen=True)
class ActiveCommands:
    records: Records
    output_kw: Mapping[str, float]
    since: float
    levels_kwh: Mapping[str, float]


def _shows_response(report: MachineReport, command_time: float | None) -> bool:
    """Whether the report is recent enough to show the machine's response."""
    return report.time is not None and report.time >= (command_time or 0) + _RESPONSE_SECONDS


def as_reported(records: Records, reports: Reports) -> Records:
    """Corrects the records to match what the machines report."""
    found = dict(records)
    for name, report in reports.items():
        old = records.get(name, NEVER_RUN)
        if report.on is not None and report.on != old.on and _shows_response(report, old.since):
            since = report.since or report.time or 0
            hours = old.run_hours(since)
            found[name] = MachineRecord(report.on, since, hours, old.starts + report.on)
    return found


def _has_no_room(plant: Plant, group: Group, commands: ActiveCommands) -> bool:
    """Whether a tank is so full that the plant's own controls may cut the group back."""
    networks = {group.network, *group.bound_by_products}
    tanks = [t for t in plant.tanks if t.network in networks and not t.is_commanded]
    filled = {g.mode.charges for g in plant.second_modes(group) if _is_used(g, commands)}
    tanks += [tank for tank in plant.tanks if tank.name in filled]
    levels = commands.levels_kwh
    return any(
        levels.get(t.name, t.max_kwh) >= t.min_kwh + _NEARLY_FULL * t.usable_kwh for t in tanks
    )


def _is_used(group: Group, commands: ActiveCommands) -> bool:
    return commands.output_kw.get(group.name, 0.0) > NOISE * group.machine_kw


def _asked_kw(plant: Plant, group: Group, commands: ActiveCommands) -> float:
    """The least that one of the group's running machines was asked for, in either mode."""
    running = count_running(commands.records, group.machines)
    modes = [mode for mode in (group, *plant.second_modes(group)) if _is_used(mode, commands)]
    needed = {m.name: int(m.machines_needed(commands.output_kw[m.name])) for m in modes}
    spare = running - sum(needed.values())
    shares = (commands.output_kw[name] / max(count + spare, 1) for name, count in needed.items())
    return min(shares, default=0.0)


def _follows_load(plant: Plant, network: str) -> bool:
    """Without a water tank, the plant's own controls match the machines to the load."""
    return network in THERMAL and all(tank.is_commanded for tank in plant.storage_on(network))


def _over_command_kw(
    plant: Plant, groups: Sequence[Group], network: str, commands: ActiveCommands, reports: Reports
) -> float:
    """What these groups supply beyond their commands. NaN unless every running machine says."""
    total = 0.0
    for group in groups:
        modes = (group, *plant.second_modes(group))
        kw = -sum(commands.output_kw.get(mode.name, 0.0) for mode in modes)
        for name in group.machines:
            report, record = (
                reports.get(name, MachineReport()),
                commands.records.get(name, NEVER_RUN),
            )
            if report.output_kw is not None:
                kw += report.output_kw
            elif record.on if report.on is None else report.on:
                return nan
        total += kw * group.supplies(network)
    return total


def _load_has_risen(plant: Plant, group: Group, commands: ActiveCommands, reports: Reports) -> bool:
    """Whether the plant's own controls had cause to start one of the group's machines."""
    free = [g for g in plant.dedicated(group.network) if not g.waits_for_command]
    if group not in free or not _follows_load(plant, group.network):
        return False
    return _over_command_kw(plant, free, group.network, commands, reports) > 0


def _load_has_fallen(
    plant: Plant, group: Group, commands: ActiveCommands, reports: Reports
) -> bool:
    """Whether a lower load explains an idle machine. It does not if the others have taken over its
    share or could give no more, or if most of the load would have had to vanish."""
    outputs = (reports.get(name, MachineReport()).output_kw or 0.0 for name in group.machines)
    if max(outputs) >= _NEARLY_FULL * group.machine_kw:
        return False
    for network in (
        n for n in (group.network, *group.bound_by_products) if _follows_load(plant, n)
    ):
        suppliers = plant.suppliers(network)
        supply = sum(g.supplies(network) * commands.output_kw.get(g.name, 0.0) for g in suppliers)
        share = _asked_kw(plant, group, commands) * group.supplies(network)
        fall = -_over_command_kw(plant, suppliers, network, commands, reports)
        if _FOLLOWING_SHARE * share <= fall <= _FOLLOWING_SHARE * supply:
            return True
    return False


def _deviates(
    plant: Plant, group: Group, name: str, commands: ActiveCommands, reports: Reports
) -> bool:
    record, report = commands.records.get(name, NEVER_RUN), reports.get(name, MachineReport())
    if not _shows_response(report, record.since or commands.since):
        return False
    if not record.on:
        return report.on is True and not _load_has_risen(plant, group, commands, reports)
    asked = _asked_kw(plant, group, commands)
    smallest = min(mode.machine_kw for mode in (group, *plant.second_modes(group)))
    if asked < group.least_load * smallest / 2 or _has_no_room(plant, group, commands):
        return False
    if group.is_generator and isfinite(plant.grid.export_limit_kw):
        asked = group.least_load * group.machine_kw  # the export control may turn it down
    is_weak = report.output_kw is not None and report.output_kw < _FOLLOWING_SHARE * asked
    is_idle = report.on is False or (is_weak and _shows_response(report, commands.since))
    return is_idle and not _load_has_fallen(plant, group, commands, reports)


def machine_faults(
    plant: Plant,
    commands: ActiveCommands,
    reports: Reports,
    known: Mapping[str, MachineFault],
    now: float,
    *,
    is_auto: bool,
) -> dict[str, MachineFault]:
    """Not following a command is a fault only in auto mode. In advisory mode, operators decide."""
    faults, must_follow = {}, is_auto and commands.since
    for group in plant.groups:
        for name in group.machines:
            report, old = reports.get(name, MachineReport()), known.get(name)
            if report.available is False:
                is_same = old and old.kind == "unavailable"
                faults[name] = MachineFault("unavailable", old.since if old and is_same else now)
            elif is_auto and old and _persists(old, report, now):
                faults[name] = old
            elif must_follow and not old and _deviates(plant, group, name, commands, reports):
                is_on = commands.records.get(name, NEVER_RUN).on
                faults[name] = MachineFault("not_running" if is_on else "not_stopping", now)
    return faults


def _persists(fault: MachineFault, report: MachineReport, now: float) -> bool:
    has_followed = report.on is (fault.kind == "not_running") and (report.since or 0) > fault.since
    return fault.kind != "unavailable" and not has_followed and now < fault.since + _RETRY_SECONDS


def planned_around(faults: Mapping[str, MachineFault], start: int, end: int) -> list[Override]:
    """Nobody knows when a broken machine will be back, so no plan counts on it."""
    return [
        Override(name, "forced_on", start, int(fault.since) + _RETRY_SECONDS)
        if fault.kind == "not_stopping"
        else Override(name, "out_of_service", start, end)
        for name, fault in faults.items()
    ]
