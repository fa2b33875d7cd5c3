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
    tanks, levels = (t for t in plant.storage if group.supplies(t.network)), commands.levels_kwh
    return any(
        levels.get(t.name, t.max_kwh) >= t.min_kwh + _NEARLY_FULL * t.usable_kwh for t in tanks
    )


def _deviates(
    plant: Plant, group: Group, name: str, commands: ActiveCommands, report: MachineReport
) -> bool:
    record = commands.records.get(name, NEVER_RUN)
    if not _shows_response(report, record.since or commands.since):
        return False
    if not record.on:
        return report.on is True
    running = count_running(commands.records, group.machines)
    asked = commands.output_kw.get(group.name, 0.0) / running
    if asked < group.least_load * group.machine_kw / 2 or _has_no_room(plant, group, commands):
        return False
    is_weak = report.output_kw is not None and report.output_kw < _FOLLOWING_SHARE * asked
    return report.on is False or (is_weak and _shows_response(report, commands.since))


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
            elif must_follow and not old and _deviates(plant, group, name, commands, report):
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
