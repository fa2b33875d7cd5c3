"""The sentence, and the parts that it is made of."""

from dataclasses import dataclass
from typing import Any

from controller.advice.binding_limits import Reading
from controller.advice.reasons import Reason, reason_for
from controller.advice.words import TANKS, amount, by_group, day_name, listed, named, when
from controller.calendar import local_time
from controller.cycle import Decision
from controller.plant.equipment import Side
from controller.site import Site
from controller.staging.records import MachineSetpoint
from controller.staging.schedule import Schedule, Stage, preview
from controller.staging.setpoints import Setpoints

_PREVIEW_HOURS = 24
_FALLBACKS = {
    "last_plan": "no new plan could be made and the last good one still fits",
    "rule": "no plan could be made, so a plain rule serves the load whatever it costs",
}


@dataclass(frozen=True)
class Explanation:
    """Each text is a clause without a capital or a full stop."""

    now: str
    why: str
    reason: str
    """A code for `why`; docs/staging.md lists them."""
    next: str
    """Empty without a plan."""
    next_time: int | None
    next_machines: tuple[MachineSetpoint, ...]
    """Those that start or stop at `next_time`."""
    thermostats: str
    """Empty unless a thermostat day is recommended."""

    @property
    def text(self) -> str:
        action = f"{self.now[0].upper()}{self.now[1:]}, because {self.why}"
        return "; ".join(filter(None, (action, self.next, self.thermostats))) + "."

    def as_json(self, zone: str) -> dict[str, Any]:
        texts = ("text", "now", "why", "reason", "next", "thermostats")
        time = None if self.next_time is None else local_time(self.next_time, zone).isoformat()
        return {name: getattr(self, name) for name in texts} | {"next_time": time}


def staging_preview(site: Site, decision: Decision, hours: float = 48) -> Schedule:
    """The machines from this decision on; without a plan, only its own interval."""
    setpoints = decision.setpoints
    if decision.plan is None or decision.state is None:
        return Schedule((Stage(setpoints.time, setpoints.machines),))
    records, overrides = decision.memory.machines, decision.state.overrides
    return preview(site.plant, decision.plan, setpoints, records, overrides, hours)


def explain(site: Site, decision: Decision, schedule: Schedule | None = None) -> Explanation:
    """`schedule` saves working out the decision's `staging_preview` again."""
    setpoints, schedule = (
        decision.setpoints,
        schedule or staging_preview(site, decision, _PREVIEW_HOURS),
    )
    if decision.case and decision.plan and decision.state:
        reading = Reading(decision.case, decision.plan, decision.state, setpoints)
        reason, flows = reason_for(reading), {reading.side: float(reading.flow_kw[0])}
    else:
        reason, flows = Reason("fallback", _FALLBACKS.get(setpoints.source, "there is no plan")), {}
    changes = schedule.changes
    time = changes[0].time if changes else None
    coming = tuple(change.machine for change in changes if change.time == time)
    return Explanation(
        now=_action(site, decision, flows),
        why=reason.text,
        reason=reason.code,
        next=_coming(site, schedule, time, coming),
        next_time=time,
        next_machines=coming,
        thermostats=_thermostats(site, setpoints),
    )


def _switches(machines: tuple[MachineSetpoint, ...]) -> list[str]:
    verbs = {"start": [m for m in machines if m.on], "stop": [m for m in machines if not m.on]}
    return [f"{verb} {named(chosen)}" for verb, chosen in verbs.items() if chosen]


def _action(site: Site, decision: Decision, flows: dict[Side, float]) -> str:
    setpoints, records = decision.setpoints, decision.memory.machines
    switched = [
        m
        for m in setpoints.machines
        if m.name in records and records[m.name].since == setpoints.time
    ]
    running = [machine for machine in setpoints.machines if machine.on]
    loads = [f"{named(same)} at {max(same[0].load, 0.01):.0%}" for same in by_group(running)]
    if running and all(machine in switched for machine in running):
        parts = [*_switches(tuple(m for m in switched if not m.on)), f"start {listed(loads)}"]
    elif running:
        parts = [*_switches(tuple(switched)), f"run {listed(loads)}"]
    else:
        parts = _switches(tuple(switched)) or ["leave every machine off"]
    for side, flow in flows.items():
        size = amount(site.units.of(side), abs(flow))
        if flow:
            verb = f"draw {size} from" if flow > 0 else f"put {size} into"
            parts.append(f"{verb} {TANKS[side]}")
        elif site.plant.tank(side):
            parts.append(f"hold {TANKS[side]} steady")
    return listed(parts, ", and ")


def _coming(
    site: Site, schedule: Schedule, time: int | None, machines: tuple[MachineSetpoint, ...]
) -> str:
    now = schedule.stages[0].time
    if time is not None:
        return f"next, {listed(_switches(machines))} at {when(time, now, site.timezone)}"
    if len(schedule.stages) == 1:
        return ""
    return (
        f"no start or stop is planned before {when(schedule.stages[-1].time, now, site.timezone)}"
    )


def _thermostats(site: Site, setpoints: Setpoints) -> str:
    if not setpoints.thermostat_days:
        return ""
    now, zone = setpoints.time, site.timezone
    spans = []
    for day in sorted(setpoints.thermostat_days, key=lambda day: day.start):
        name = day_name(max(day.start, now), now, zone)
        later_today = name == "today" and day.start > now
        spans.append(f"from {when(day.start, now, zone)} today" if later_today else name)
    lost = {day.reason for day in setpoints.thermostat_days}
    aim = "to keep up with the cooling load" if "cooling" in lost else "to meet the CBP event"
    rise = "2 °F" if site.units.outdoor.suffix == "f" else "1.1 °C"
    return f"set campus thermostats {rise} higher {listed(spans)} {aim}"
