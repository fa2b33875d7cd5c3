"""Builds the sentence that explains a step's advice."""

from controller.advice.record import Advice, Explanation, Shortage
from controller.calendar import DAY
from controller.explain.binding_limits import BindingLimits
from controller.explain.reasons import Reason
from controller.explain.words import amount, by_group, day_name, listed, named, storage_label, when
from controller.site import Site
from controller.staging.records import MachineSetpoint, Records
from controller.staging.setpoints import Setpoints

_FALLBACKS = {
    "last_plan": "no new plan could be made and the last good one still fits",
    "rule": "no plan could be made, so a simple rule serves the load regardless of cost",
}


def fallback_reason(advice: Advice) -> Reason:
    return Reason("fallback", _FALLBACKS.get(advice.source, "there is no plan"))


def explain(
    site: Site, advice: Advice, records: Records, limits: BindingLimits | None, reason: Reason
) -> Explanation:
    """`records` already include the advice. `limits` is None if there is no plan."""
    flows = (
        _flows(limits)
        if limits
        else {b.name: advice.discharge_kw[b.name] for b in site.plant.batteries}
    )
    step = advice.valid_until - advice.time
    last = min(advice.scheduled_until, advice.time + DAY) - step
    soon = [change for change in advice.switches if change.time <= last]
    if soon:
        machines = [change.machine for change in soon if change.time == soon[0].time]
        time = when(soon[0].time, advice.time, site.timezone)
        coming = f"next, {listed(switch_phrases(machines))} at {time}"
    elif last > advice.time and advice.machines:
        coming = f"no start or stop is planned before {when(last, advice.time, site.timezone)}"
    else:
        coming = ""
    return Explanation(
        now=action_text(site, advice, records, flows, advice.time),
        why=reason.text,
        reason=reason.code,
        next=coming,
        next_time=soon[0].time if soon else None,
        thermostats=_thermostats(site, advice),
    )


def _flows(limits: BindingLimits) -> dict[str, float]:
    """By storage, the flows to mention: the first tank's, and those that are commanded."""
    named_tanks = (
        t for t in limits.problem.site.plant.storage if t.is_commanded or t == limits.tank
    )
    return {tank.name: float(limits.flow_of(tank)[0]) for tank in named_tanks}


def switch_phrases(machines: list[MachineSetpoint]) -> list[str]:
    verbs = {"start": [m for m in machines if m.on], "stop": [m for m in machines if not m.on]}
    return [f"{verb} {named(chosen)}" for verb, chosen in verbs.items() if chosen]


def action_text(
    site: Site, setpoints: Setpoints, records: Records, flows: dict[str, float], since: float
) -> str:
    """Describes the setpoints, naming the starts and stops at or after `since`. `flows` is by
    storage."""
    times = {name: record.since or 0 for name, record in records.items()}
    machines, end = setpoints.machines, setpoints.valid_until
    switched = [m for m in machines if since <= times.get(m.name, 0) < end]
    running = [machine for machine in machines if machine.on]

    def loads(mode: str) -> str:
        same_mode = by_group(machine for machine in running if machine.mode == mode)
        return listed([f"{named(same)} at {max(same[0].load, 0.01):.0%}" for same in same_mode])

    modes = sorted({machine.mode for machine in running})
    if modes == [""] and all(machine in switched for machine in running):
        parts = [*switch_phrases([m for m in switched if not m.on]), f"start {loads('')}"]
    elif running:
        runs = (f"make {mode} with {loads(mode)}" if mode else f"run {loads('')}" for mode in modes)
        parts = [*switch_phrases(switched), *runs]
    else:
        parts = switch_phrases(switched) or ["leave every machine off"] * bool(machines)
    for tank in (tank for tank in site.plant.storage if tank.name in flows):
        size = amount(site.units.of(tank.network), abs(flow := flows[tank.name]))
        if flow:
            verb = f"draw {size} from" if flow > 0 else f"put {size} into"
            parts.append(f"{verb} the {storage_label(tank)}")
        else:
            parts.append(f"hold the {storage_label(tank)} steady")
    if (solar := site.plant.solar) and setpoints.local_limits.solar_kw < solar.capacity_kw:
        parts.append(f"curtail solar to {amount(site.units.grid, setpoints.local_limits.solar_kw)}")
    return listed(parts or ["use the solar power"], ", and ")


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


def shortage_text(site: Site, shortage: Shortage, now: int) -> str:
    start, end = (when(time, now, site.timezone) for time in (shortage.start, shortage.end))
    lack = f"{amount(site.units.stored(shortage.network), shortage.kwh)} short"
    return f"Between {start} and {end} the plant will be {lack} of the {shortage.network} load."
