"""The reason for an action, by experiment: a cause is named only if the plan acts otherwise once
that cause is taken away."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from controller.explain import reasons
from controller.explain.binding_limits import BindingLimits
from controller.explain.causes import Cause, Switch, possible_causes
from controller.explain.reasons import Reason
from controller.explain.step_inputs import StepInputs
from controller.explain.words import named
from controller.plant.machines import Group
from controller.staging.records import NEVER_RUN, MachineSetpoint, Records, count_running
from controller.staging.rounding import Staged

# Of full load: a smaller change is no other decision.
_NOTICEABLE = 0.02
_CLOSE_CALL = Reason("close_call", "it costs a little less, for no one reason")


def before_switches(records: Records, since: int) -> Records:
    """As they were before the starts and stops from `since` on."""
    return {
        name: replace(record, on=not record.on, since=None)
        if (record.since or 0) >= since
        else record
        for name, record in records.items()
    }


@dataclass
class Experiments:
    limits: BindingLimits
    inputs: StepInputs
    before: Records
    """When the interval began."""
    plan_on: Callable[[StepInputs], Staged]
    _outcomes: dict[Reason, Staged] = field(default_factory=dict)

    def _without(self, cause: Cause) -> Staged:
        if cause.reason not in self._outcomes:
            self._outcomes[cause.reason] = self.plan_on(cause.take_away(self.inputs))
        return self._outcomes[cause.reason]

    def switches(self) -> Iterator[tuple[list[MachineSetpoint], Reason]]:
        """Each group's starts and stops, with their reason."""
        for group in self.limits.problem.site.plant.groups:
            own = [m for m in self.limits.setpoints.machines if m.group == group.name]
            if switched := [m for m in own if m.on != self.before.get(m.name, NEVER_RUN).on]:
                yield switched, self._reason(group, own, switched)

    def _reason(
        self, group: Group, own: list[MachineSetpoint], switched: list[MachineSetpoint]
    ) -> Reason:
        if out := [machine for machine in switched if machine.note == "out_of_service"]:
            return Reason(
                "outage", f"{named(out)} {'is' if len(out) == 1 else 'are'} out of service"
            )
        if forced := [machine for machine in switched if machine.note == "forced_on"]:
            return Reason("forced_on", f"an operator has forced {named(forced)} on")
        running = sum(machine.on for machine in own)
        if not (change := running - count_running(self.before, group.machines)):
            return Reason("handover", "the machines take turns, to even out their hours")
        # Where two causes would each suffice, taking one away changes only the load on the group.
        weighty, planned_kw = None, self.limits.setpoints.output_kw[group.name]
        for cause in possible_causes(Switch(group, change > 0, self.limits)):
            instead = self._without(cause)
            if (
                sum(m.on for m in instead.machines if m.group == group.name) - running
            ) * change < 0:
                return cause.reason
            moved_kw = (planned_kw - instead.output_kw[group.name]) * np.sign(change)
            if weighty is None and moved_kw > _NOTICEABLE * group.capacity_kw:
                weighty = cause.reason
        return weighty or _CLOSE_CALL

    def raised_baseline(self) -> Reason | None:
        """If that is why the plant draws more now, or less."""
        r = self.limits
        for rule, sign in ((reasons.baseline_now, 1), (reasons.baseline_ahead, -1)):
            if (sign > 0 or r.flow_kw[0] > 0) and (reason := rule(r)):
                plain = self._without(Cause(reason, StepInputs.without_raised_baselines)).plan
                more_kw = sign * (r.plan.grid_kw[0] - plain.grid_kw[0])
                return (
                    reason if more_kw > _NOTICEABLE * r.problem.site.plant.full_power_kw else None
                )
        return None

    def reasons(self) -> tuple[Reason, dict[str, str]]:
        """For the whole action, and the code of each machine's start or stop."""
        by_reason: dict[Reason, list[MachineSetpoint]] = {}
        for machines, reason in self.switches():
            by_reason.setdefault(reason, []).extend(machines)
        if not by_reason:
            pressing = reasons.pressing_reason(self.limits) or self.raised_baseline()
            return pressing or reasons.tank_reason(self.limits), {}
        codes = {m.name: reason.code for reason, own in by_reason.items() for m in own}
        (first, _), *others = by_reason.items()
        texts = (f", and for {named(own)} because {reason.text}" for reason, own in others)
        return Reason(first.code, first.text + "".join(texts)), codes
