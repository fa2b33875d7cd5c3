"""Finds the reason for an action by planning again without each possible cause. A cause is named
only if the plan then acts differently."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from controller.explain import reasons
from controller.explain.binding_limits import BindingLimits
from controller.explain.causes import Cause, Switch, possible_causes
from controller.explain.power_reasons import battery_reason, without_storage
from controller.explain.reasons import Reason
from controller.explain.step_inputs import StepInputs
from controller.explain.words import named, storage_label
from controller.plant.machines import Group
from controller.plant.networks import ELECTRICITY
from controller.staging.records import NEVER_RUN, MachineSetpoint, Records, count_running
from controller.staging.rounding import Staged

# A change below this share of full load does not count as a different decision.
_NOTICEABLE = 0.02
_CLOSE_CALL = Reason("close_call", "it costs a little less, with no single cause")


def before_switches(records: Records, since: int) -> Records:
    """The records as they were before any start or stop at or after `since`."""
    later = {name: record for name, record in records.items() if (record.since or 0) >= since}
    return {**records, **{name: replace(r, on=not r.on, since=None) for name, r in later.items()}}


@dataclass
class CauseTests:
    limits: BindingLimits
    inputs: StepInputs
    before: Records
    """The machines' records when the interval began."""
    plan_on: Callable[[StepInputs], Staged]
    _outcomes: dict[Reason, Staged] = field(default_factory=dict)

    def _without(self, cause: Cause) -> Staged:
        if cause.reason not in self._outcomes:
            self._outcomes[cause.reason] = self.plan_on(cause.remove(self.inputs))
        return self._outcomes[cause.reason]

    def switches(self) -> Iterator[tuple[list[MachineSetpoint], Reason]]:
        """Each group's starts and stops, with their reason."""
        for group in (group for group in self.limits.problem.site.plant.groups if group.machines):
            own = [m for m in self.limits.setpoints.machines if m.group == group.name]
            if switched := [m for m in own if m.on != self.before.get(m.name, NEVER_RUN).on]:
                yield switched, self._reason(group, own, switched)

    def _reason(
        self, group: Group, own: list[MachineSetpoint], switched: list[MachineSetpoint]
    ) -> Reason:
        if out := [machine for machine in switched if machine.note == "out_of_service"]:
            verb = "is" if len(out) == 1 else "are"
            return Reason("outage", f"{named(out)} {verb} out of service")
        if forced := [machine for machine in switched if machine.note == "forced_on"]:
            return Reason("forced_on", f"an operator has forced {named(forced)} on")
        running = sum(machine.on for machine in own)
        if not (change := running - count_running(self.before, group.machines)):
            return Reason("handover", "the machines take turns, to even out their hours")
        # If either of two causes would suffice, removing one changes only the group's output.
        contributing, planned_kw = None, self.limits.setpoints.output_kw[group.name]
        for cause in possible_causes(Switch(group, change > 0, self.limits)):
            instead = self._without(cause)
            running_instead = sum(m.on for m in instead.machines if m.group == group.name)
            if (running_instead - running) * change < 0:
                return cause.reason
            moved_kw = (planned_kw - instead.output_kw[group.name]) * np.sign(change)
            if contributing is None and moved_kw > _NOTICEABLE * group.capacity_kw:
                contributing = cause.reason
        return contributing or _CLOSE_CALL

    def raised_baseline(self) -> Reason | None:
        """The reason, if raising the baseline is why the plant draws more or less now."""
        r = self.limits
        for rule, sign in ((reasons.baseline_now, 1), (reasons.baseline_ahead, -1)):
            if (sign > 0 or r.flow_kw[0] > 0) and (reason := rule(r)):
                plain = self._without(Cause(reason, StepInputs.without_raised_baselines)).plan
                more_kw = sign * (r.plan.grid_kw[0] - plain.grid_kw[0])
                least_kw = _NOTICEABLE * r.problem.site.plant.power_range_kw
                return reason if more_kw > least_kw else None
        return None

    def reasons(self) -> tuple[Reason, dict[str, str]]:
        """The reason for the whole action, and the reason code for each start or stop."""
        by_reason: dict[Reason, list[MachineSetpoint]] = {}
        for machines, reason in self.switches():
            by_reason.setdefault(reason, []).extend(machines)
        if not by_reason:
            overriding = reasons.overriding_reason(self.limits) or self.raised_baseline()
            return overriding or self._steady_reason(), {}
        codes = {m.name: reason.code for reason, own in by_reason.items() for m in own}
        (first, _), *others = by_reason.items()
        texts = (f", and for {named(own)} because {reason.text}" for reason, own in others)
        return Reason(first.code, first.text + "".join(texts) + self._for_batteries()), codes

    def _steady_reason(self) -> Reason:
        """The reason when no machine starts or stops."""
        r = self.limits
        if r.tank and r.tank.is_battery:
            return battery_reason(r)
        reason = reasons.tank_reason(r) if r.tank else without_storage(r)
        return Reason(reason.code, reason.text + self._for_batteries())

    def _for_batteries(self) -> str:
        r = replace(self.limits, about=ELECTRICITY)
        if r.tank is None or not r.flow_kw[0]:
            return ""
        reason = reasons.event_now(r) or battery_reason(r)
        return f", and for the {storage_label(r.tank)} because {reason.text}"
