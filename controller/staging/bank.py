"""One group's machines at an instant: which must run, which cannot, and their lead-lag order."""

import math
from collections.abc import Collection, Sequence

from controller.calendar import Timeline
from controller.plant.availability import OutputRange, Override, overridden
from controller.plant.machines import Group
from controller.staging.records import NEVER_RUN, MachineRecord, MachineSetpoint, Records

# A running machine hands over to an idle one that has run this many hours less.
_HANDOVER_HOURS = 168.0
# Steps do not come exactly an interval apart, and that must not cost a machine another interval.
_JITTER_SECONDS = 10.0


def has_limits(group: Group) -> bool:
    """Whether it matters how many of its machines run."""
    has_minimums = group.min_load or group.min_run_minutes or group.min_rest_minutes
    return bool(has_minimums) or not group.is_linear


def is_handover_due(records: Collection[MachineRecord], now: int) -> bool:
    running = max((record.run_hours(now) for record in records if record.on), default=0.0)
    return any(not r.on and r.run_hours(now) <= running - _HANDOVER_HOURS for r in records)


class Bank:
    """`must_run` and `cannot_run` are by machine and interval.

    Minimum times count up to `seconds_in` after the timeline's start, and overrides take priority.
    With `cut_rests`, a resting machine may start.
    """

    def __init__(
        self,
        group: Group,
        records: Records,
        overrides: Sequence[Override],
        timeline: Timeline,
        seconds_in: float = 0.0,
        *,
        cut_rests: bool = False,
    ) -> None:
        self.group, self.timeline, self.names = group, timeline, group.runs_on
        self.moment = timeline.start + seconds_in
        self.records = [records.get(name, NEVER_RUN) for name in self.names]
        self.run_steps = self._steps(60 * group.min_run_minutes)
        self.rest_steps = self._steps(60 * group.min_rest_minutes)
        self.out, self.forced = overridden(group, overrides, timeline)
        self.must_run, self.cannot_run = self.forced.copy(), self.out.copy()
        self.held_steps = [self._held_steps(machine) for machine in range(group.count)]
        for machine, held in enumerate(self.held_steps):
            if held and self.records[machine].on:
                self.must_run[machine, :held] = ~self.out[machine, :held] & bool(group.machines)
            elif held and not cut_rests:
                self.cannot_run[machine, :held] = ~self.forced[machine, :held]

    def _steps(self, seconds: float) -> int:
        return max(math.ceil(seconds / self.timeline.step_seconds - 1e-9), 0)

    def _held_steps(self, machine: int) -> int:
        record, now = self.records[machine], self.moment
        if record.since is None or record.since > now:
            return 0
        minutes = self.group.min_run_minutes if record.on else self.group.min_rest_minutes
        return self._steps(record.since + 60 * minutes - now - _JITTER_SECONDS)

    @property
    def running(self) -> int:
        return sum(record.on for record in self.records)

    def output_range(self) -> OutputRange:
        size = self.group.machine_kw
        return OutputRange(
            least_kw=self.must_run.sum(axis=0) * size * self.group.least_load,
            most_kw=(self.group.count - self.cannot_run.sum(axis=0)) * float(size),
        )

    def lead_lag_order(self, *, hand_over: bool = False) -> list[int]:
        """The machines in order of their priority to run now."""
        soon = max(self.run_steps, self.rest_steps, 1)
        out_soon = [bool(row.any()) for row in self.out[:, :soon]]
        forced_soon = [bool(row.any()) for row in self.forced[:, :soon]]
        must, cannot = self.must_run[:, 0].tolist(), self.cannot_run[:, 0].tolist()

        def rank(machine: int) -> tuple[float, ...]:
            record = self.records[machine]
            return (
                cannot[machine] - must[machine],
                0 if record.on else self.held_steps[machine],
                not (record.on or hand_over),
                out_soon[machine] - forced_soon[machine],
                record.run_hours(self.timeline.start) - _HANDOVER_HOURS * record.on,
            )

        return sorted(range(self.group.count), key=rank)

    def choose(self, counts: Sequence[int]) -> set[int]:
        """Chooses the machines to run now, given how many should run in each interval from now."""
        fewest = int(self.must_run[:, 0].sum())
        most = self.group.count - int(self.cannot_run[:, 0].sum())
        # A handover starts two machines' minimum times, so it waits for a steady period.
        window = max(self.run_steps, self.rest_steps, 1) + 1
        steady = len(counts) >= window and set(counts[:window]) == {self.running}
        steady = steady and not (self.out[:, :window].any() or self.forced[:, :window].any())
        return set(self.lead_lag_order(hand_over=steady)[: min(max(counts[0], fewest), most)])

    def fitted(self, output_kw: float, running: int) -> float:
        """The nearest output that `running` machines can make. Any is allowed if they have no
        limits."""
        if not has_limits(self.group):
            return output_kw
        most = running * self.group.machine_kw
        return min(max(output_kw, self.group.least_load * most), most)

    def setpoints(self, chosen: set[int], output_kw: float) -> list[MachineSetpoint]:
        """Identical machines share the load equally."""
        each = self.fitted(output_kw, len(chosen)) / len(chosen) if chosen else 0.0
        return [
            MachineSetpoint(
                name=name,
                group=self.group.host,
                on=(on := machine in chosen),
                output_kw=each * on,
                load=each * on / self.group.machine_kw,
                note=self._note(machine, on),
                mode=self.group.mode.name if on else "",
            )
            for machine, name in enumerate(self.names)
        ]

    def _note(self, machine: int, on: bool) -> str:
        if self.out[machine, 0]:
            return "out_of_service"
        if self.forced[machine, 0]:
            return "forced_on"
        if not self.held_steps[machine]:
            return ""
        if self.records[machine].on:
            return "minimum_run"
        return "rest_cut_short" if on else "resting"
