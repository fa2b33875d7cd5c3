"""How hard a run worked each machine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.calendar import DAY, Timeline
from controller.staging.schedule import Schedule


@dataclass(frozen=True)
class MachineUse:
    name: str
    starts: int
    starts_per_day: float
    run_hours: float
    mean_load: float
    """The mean load while the machine ran."""
    rests_cut_short: int
    ice_hours: float
    """The part of `run_hours` in which it made ice."""


def machine_use(schedule: Schedule, timeline: Timeline) -> list[MachineUse]:
    starts, days = schedule.starts, (timeline.end - timeline.start) / DAY
    uses = []
    for name, commanded in schedule.by_machine.items():
        loads = [setpoint.load for setpoint in commanded if setpoint.on]
        uses.append(
            MachineUse(
                name=name,
                starts=starts[name],
                starts_per_day=starts[name] / days,
                run_hours=len(loads) * timeline.step_hours,
                mean_load=float(np.mean(loads or [0.0])),
                rests_cut_short=sum(setpoint.note == "rest_cut_short" for setpoint in commanded),
                ice_hours=sum(one.mode == "ice" for one in commanded) * timeline.step_hours,
            )
        )
    return uses


def staging_summary(uses: Sequence[MachineUse]) -> dict[str, Any]:
    if not uses:
        return {}
    return {
        "starts": sum(use.starts for use in uses),
        "starts_per_machine_day": round(float(np.mean([u.starts_per_day for u in uses])), 3),
        "machines": {
            use.name: {
                "starts": use.starts,
                "run_hours": use.run_hours,
                "mean_load": round(use.mean_load, 4),
                "rests_cut_short": use.rests_cut_short,
            }
            | ({"ice_hours": use.ice_hours} if any(u.ice_hours for u in uses) else {})
            for use in uses
        },
    }


def staging_notes(uses: Sequence[MachineUse]) -> list[str]:
    early = sum(use.rests_cut_short for use in uses)
    note = f"In {early} of the starts a machine's rest was cut short to avoid unmet load."
    return [note] if early else []
