"""Compares what the machines report with what they were commanded."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from controller.calendar import HOUR
from controller.plant.availability import Override
from controller.plant.equipment import Plant
from controller.plant.live import MachineReport
from controller.plant.machines import Group
from controller.staging.records import NEVER_RUN, MachineRecord, Records, count_running

# A chiller takes some minutes to start, load up or stop.
_RESPONSE_SECONDS = 600
# A machine that did not follow is asked again after this long.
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
    """The commands in force, and the tanks' levels."""

    records: Records
    output_kw: Mapping[str, float]
    since: float
    levels_kwh: Mapping[str, float]


def _answers(report: MachineReport, command_time: float | None) -> bool:
    """Whether the report is recent enough to show the machine's response."""
    return report.time is not None and report.time >= (command_time or 0) + _RESPONSE_SECONDS


def as_reported(records: Records, reports: Reports) -> Records:
    """The records of what really runs."""
    found = dict(records)
    for name, report in reports.items():
        old = records.get(name, NEVER_RUN)
        if report.on is not None and report.on != old.on and _answers(report, old.since):
            since = report.since or report.time or 0
            hours = old.run_hours(since)
            found[name] = MachineRecord(report.on, since, hours, old.starts + report.on)
    return found


def _has_no_room(plant: Plant, group: Group, commands: ActiveCommands) -> bool:
    """Whether a tank is so full that the plant's own controls may cut the group back."""
    return any(
        commands.levels_kwh.get(tank.name, tank.max_kwh)
        >= tank.min_kwh + _NEARLY_FULL * tank.usable_kwh
        for tank in plant.storage
        if group.supplies(tank.network)
    )


def _deviates(
    plant: Plant, group: Group, name: str, commands: ActiveCommands, report: MachineReport
) -> bool:
    record = commands.records.get(name, NEVER_RUN)
    if not _answers(report, record.since or commands.since):
        return False
    if not record.on:
        return report.on is True
    asked = commands.output_kw.get(group.name, 0.0) / count_running(
        commands.records, group.machines
    )
    if asked < group.least_load * group.machine_kw / 2 or _has_no_room(plant, group, commands):
        return False
    is_weak = report.output_kw is not None and report.output_kw < _FOLLOWING_SHARE * asked
    return report.on is False or (is_weak and _answers(report, commands.since))


def machine_faults(
    plant: Plant,
    commands: ActiveCommands,
    reports: Reports,
    known: Mapping[str, MachineFault],
    now: float,
    *,
    is_auto: bool,
) -> dict[str, MachineFault]:
    """Only in auto mode is it a fault not to follow: in advisory mode, people decide."""
    faults = {}
    for group in plant.groups:
        for name in group.machines:
            report, old = reports.get(name, MachineReport()), known.get(name)
            if report.available is False:
                is_same = old and old.kind == "unavailable"
                faults[name] = MachineFault("unavailable", old.since if old and is_same else now)
            elif is_auto and old and _still_stands(old, report, now):
                faults[name] = old
            elif (
                is_auto
                and not old
                and commands.since
                and _deviates(plant, group, name, commands, report)
            ):
                is_on = commands.records.get(name, NEVER_RUN).on
                faults[name] = MachineFault("not_running" if is_on else "not_stopping", now)
    return faults


def _still_stands(fault: MachineFault, report: MachineReport, now: float) -> bool:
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
