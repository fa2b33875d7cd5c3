"""Lists, machines, times and amounts, as people say them."""

import math
from collections.abc import Iterable, Sequence

from controller.calendar import local_time
from controller.plant.storage import Storage
from controller.staging.records import MachineSetpoint
from controller.units import Unit


def kind_name(kind: str) -> str:
    return "heat-recovery chiller" if kind == "hrc" else kind.replace("_", " ")


def storage_label(tank: Storage) -> str:
    """A battery's name may be any word, such as "east"."""
    is_bare = tank.is_battery and "batter" not in tank.name.lower()
    return f"{tank.label} battery" if is_bare else tank.label


def listed(items: Sequence[str], last: str = " and ") -> str:
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])}{last}{items[-1]}"


def by_group(machines: Iterable[MachineSetpoint]) -> list[list[MachineSetpoint]]:
    groups: dict[str, list[MachineSetpoint]] = {}
    for machine in machines:
        groups.setdefault(machine.group, []).append(machine)
    return list(groups.values())


def _numbers(same: Sequence[MachineSetpoint]) -> str:
    numbers = [machine.name.rpartition(" ")[2] for machine in same]
    if len(numbers) > 2 and int(numbers[-1]) - int(numbers[0]) == len(numbers) - 1:
        return f"{numbers[0]} to {numbers[-1]}"
    return listed(numbers)


def named(machines: Iterable[MachineSetpoint]) -> str:
    """Like "chiller 1 to 3 and hrc 2"."""
    return listed([f"{same[0].group} {_numbers(same)}" for same in by_group(machines)])


def amount(unit: Unit, internal: float) -> str:
    """Rounds to three significant figures, since a forecast is no more accurate."""
    shown = unit.show(internal)
    decimals = min(2 - math.floor(math.log10(abs(shown))), 1) if shown else 0
    return f"{round(shown, decimals):,.{max(decimals, 0)}f} {unit.label}"


def time_of_day(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def day_name(instant: int, now: int, zone: str) -> str:
    day = local_time(instant, zone).date()
    ahead = (day - local_time(now, zone).date()).days
    near = {0: "today", 1: "tomorrow"}
    return near.get(ahead, f"on {day:%A}" if 0 < ahead < 7 else f"on {day.day} {day:%B}")


def when(instant: int, now: int, zone: str) -> str:
    """Like "14:00", "02:00 tomorrow" or "14:00 on Thursday"."""
    clock, day = f"{local_time(instant, zone):%H:%M}", day_name(instant, now, zone)
    if clock == "00:00" and day == "tomorrow":
        return "midnight"
    return clock if day == "today" else f"{clock} {day}"
