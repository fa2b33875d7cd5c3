"""Each machine's setpoint and its record of starts and run hours."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from controller.calendar import HOUR
from controller.plant.machines import Group


@dataclass(frozen=True)
class MachineSetpoint:
    name: str
    group: str
    on: bool
    output_kw: float
    load: float
    """The output as a share of the machine's capacity."""
    note: str = ""
    """`out_of_service`, `forced_on`, `minimum_run`, `resting` or `rest_cut_short`, if one holds."""
    mode: str = ""
    """The name of its second mode, such as `ice`, while it runs in that."""

    def is_in(self, group: Group) -> bool:
        """A machine that is off belongs to each of its modes."""
        return self.group == group.host and (not self.on or self.mode == group.mode.name)

    @property
    def state(self) -> str:
        if self.note in ("out_of_service", "forced_on"):
            return self.note
        return "on" if self.on else "off"


@dataclass(frozen=True)
class MachineRecord:
    """A record changes only at a start or stop, so replanning an interval counts nothing twice."""

    on: bool = False
    since: float | None = None
    """The time of the last start or stop."""
    earlier_hours: float = 0.0
    """Hours run before `since`."""
    starts: int = 0

    def run_hours(self, now: float) -> float:
        if not self.on or self.since is None:
            return self.earlier_hours
        return self.earlier_hours + max(now - self.since, 0) / HOUR


Records = Mapping[str, MachineRecord]
NEVER_RUN = MachineRecord()


def count_running(records: Records, names: Iterable[str]) -> int:
    return sum(records.get(name, NEVER_RUN).on for name in names)


def recorded(records: Records, machines: Iterable[MachineSetpoint], now: float) -> Records:
    """Returns the records updated with these setpoints."""
    changed = {
        machine.name: MachineRecord(machine.on, now, old.run_hours(now), old.starts + machine.on)
        for machine in machines
        if machine.on != (old := records.get(machine.name, NEVER_RUN)).on
    }
    return {**records, **changed}
