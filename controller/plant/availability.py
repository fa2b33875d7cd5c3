"""Machines that are out of service, or must run, for a period."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from controller.calendar import Array, Mask, Timeline
from controller.plant.equipment import Plant
from controller.plant.machines import Group
from controller.plant.weather import Air


@dataclass(frozen=True)
class Override:
    machine: str
    state: Literal["out_of_service", "forced_on"]
    start: int
    end: int


@dataclass(frozen=True)
class OutputRange:
    least_kw: Array
    most_kw: Array


def overridden(
    group: Group, overrides: Iterable[Override], timeline: Timeline
) -> tuple[Mask, Mask]:
    """Masks of out of service and of forced on, by machine and interval. Out of service wins."""
    out = np.zeros((group.count, timeline.count), dtype=bool)
    forced = out.copy()
    for override in overrides:
        is_out = override.state == "out_of_service"
        if override.machine in (group.runs_on if is_out else group.machines):
            marks = out if is_out else forced
            during = timeline.between(override.start, override.end)
            marks[group.runs_on.index(override.machine)] |= during
    return out, forced & ~out


def output_range(
    group: Group, overrides: Iterable[Override], timeline: Timeline, air: Air
) -> OutputRange:
    out, forced = overridden(group, overrides, timeline)
    size = group.machine_kw * group.capacity_share(air)
    return OutputRange(
        least_kw=forced.sum(axis=0) * size * group.least_load,
        most_kw=(group.count - out.sum(axis=0)) * size,
    )


def in_service_kw(
    plant: Plant, overrides: Sequence[Override], timeline: Timeline, air: Air
) -> dict[str, Array]:
    return {g.name: output_range(g, overrides, timeline, air).most_kw for g in plant.groups}


def count_out(plant: Plant, overrides: Sequence[Override], interval: Timeline) -> dict[str, int]:
    """By group, the machines that are out of service in this one interval."""
    return {g.name: int(overridden(g, overrides, interval)[0].sum()) for g in plant.groups}
