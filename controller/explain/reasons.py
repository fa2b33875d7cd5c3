"""Reasons that can be read directly from a plan. If no machine starts or stops, the first rule that
applies explains the tank's flow. Otherwise they are candidates that `experiments` tests."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress

from controller.explain.binding_limits import BindingLimits, first_run
from controller.explain.words import amount, kind_name, listed, named
from controller.plant.availability import overridden
from controller.plant.machines import Group
from controller.plant.networks import ELECTRICITY

# Prices that differ by less than this share count as equal.
_PRICE_GAP = 0.03


@dataclass(frozen=True)
class Reason:
    code: str
    text: str


NO_TANK = Reason("load", "with no tank the machines must follow the load")


def _out_of_service(r: BindingLimits, step: int) -> str:
    """Returns a phrase like "with chiller 2 out of service ", or an empty string."""
    out: set[str] = set()
    for group in r.suppliers:
        is_out, _ = overridden(group, r.state.overrides, r.plan.timeline)
        out.update(compress(group.machines, is_out[:, step]))
    machines = named(machine for machine in r.setpoints.machines if machine.name in out)
    return f"with {machines} out of service " if out else ""


def unmet_now(r: BindingLimits) -> Reason | None:
    for network in r.plan.unmet_kw:
        if r.unmet(network)[0]:
            lack = amount(r.problem.site.units.of(network), r.plan.unmet_kw[network][0])
            out = _out_of_service(r, 0) if network == r.network else ""
            return Reason("unmet_load", f"{out}the plant falls {lack} short of the {network} load")
    return None


def event_now(r: BindingLimits) -> Reason | None:
    for call, terms in r.costing.calls_in(0):
        if call.chance < 1 and r.flow_kw[0] <= 0:  # too unlikely to act on
            continue
        code = "event" if call.chance == 1 else "possible_event"
        return Reason(code, terms.why_now(call, r.clock(call.end), r.plan.grid_kw))
    return None


def peak(r: BindingLimits, step: int) -> str:
    limit = float(r.plan.grid_limit_kw[step])
    this_month = r.plan.timeline.month_count[step] == r.plan.timeline.month_count[0]
    is_set = this_month and any(abs(limit - kw) <= 1e-3 * kw for kw in r.state.peaks_kw.values())
    name = "the month's peak so far" if is_set else "the planned peak"
    return f"{name} of {amount(r.problem.site.units.grid, limit)}"


def price(r: BindingLimits, usd_per_kwh: float) -> str:
    return f"{r.problem.site.units.price.show(usd_per_kwh):.3f}"


def priced(r: BindingLimits, usd_per_kwh: float) -> str:
    return f"{price(r, usd_per_kwh)} {r.problem.site.units.price.label}"


def price_now(r: BindingLimits) -> str:
    carbon = " with its carbon" if r.problem.site.tariff.carbon_price else ""
    subject = "exports earn" if r.is_surplus[0] else "power costs"
    return f"{subject} {priced(r, r.prices[0])} now{carbon}"


def costs_more(one: float, other: float) -> bool:
    return one - other > max(_PRICE_GAP * abs(other), 1e-3)


def _held_on(r: BindingLimits) -> Reason | None:
    """Applies when machines that may not stop make all of the surplus at their minimum load."""
    for group in r.suppliers:
        machines = [m for m in r.setpoints.machines if m.group == group.name and m.on]
        least = bool(machines) and machines[0].load <= 1.01 * group.least_load
        if not least or sum(m.output_kw for m in machines) < -r.flow_kw[0]:
            continue
        if forced := [m for m in machines if m.note == "forced_on"]:
            return Reason("forced_on", f"an operator has forced {named(forced)} on")
        if group.min_load:
            return Reason("minimum_load", f"{named(machines)} can run no lower")
    return None


def _under_reserve(r: BindingLimits) -> Reason | None:
    text = "the tank is below its reserve against forecast error"
    return Reason("reserve", text) if r.is_under_reserve else None


def shortage_ahead(r: BindingLimits) -> Reason | None:
    unmet = r.draws[r.unmet(r.network)[r.draws]]
    if not unmet.size:
        return None
    out, time = _out_of_service(r, unmet[0]), r.time_of(unmet[0])
    return Reason("shortage_ahead", f"{out}the plan still runs short of {r.network} at {time}")


def beyond_machines_ahead(r: BindingLimits) -> Reason | None:
    beyond = r.draws[r.beyond_machines[r.draws]]
    if not beyond.size:
        return None
    out = _out_of_service(r, beyond[0])
    text = f"{out}the load at {r.time_of(beyond[0])} will be more than the machines can make"
    return Reason("outage" if out else "capacity", text)


def event_ahead(r: BindingLimits) -> Reason | None:
    steps = r.draws[r.costing.in_event[r.draws]]
    if not steps.size:
        return None
    call, _ = r.costing.calls_in(steps[0])[0]
    steps = steps[steps - steps[0] < 12 / r.plan.timeline.step_hours]
    needed = r.flow_kw[steps].sum() * r.plan.timeline.step_hours
    stored = amount(r.problem.site.units.stored(r.network), needed)
    time = r.clock(max(call.start, r.state.now))
    return Reason(
        "event_ahead", f"the {call.label} at {time} needs {stored} from the {r.storage_name}"
    )


def baseline_now(r: BindingLimits) -> Reason | None:
    text = "load in this hour raises the baseline that CBP events are paid against"
    return Reason("baseline", text) if r.for_baseline[0] else None


def _running(r: BindingLimits, step: int) -> list[Group]:
    """The machines that supply the network or charge its storage."""
    groups = (g for g in r.problem.site.plant.groups if g.supplies(r.network))
    return [g for g in groups if r.plan.output_kw[g.name][step] > 1e-3 * g.machine_kw]


def _fills_with_power(r: BindingLimits, step: int) -> bool:
    """Whether the price of power bears on the cost of charging in that interval."""
    running = _running(r, step)
    return r.network == ELECTRICITY or not running or not all(g.is_generator for g in running)


def _generators_refill(r: BindingLimits) -> Reason | None:
    if not r.refills.size or _fills_with_power(r, r.refills[0]):
        return None
    text = f"the generators' heat will refill the tank from {r.time_of(r.refills[0])}"
    return Reason("heat_recovery", text)


def _by_product_needed(r: BindingLimits) -> Reason | None:
    """Applies when only groups with a by-product run, so that the other load sets their output."""
    running = _running(r, 0)
    if running and all(group.is_generator for group in running):
        return Reason("heat_recovery", "the generators make more heat than is needed now")
    if not running or not all(g.by_products and g.network == r.network for g in running):
        return None
    text = f"serving the {running[0].by_products[0]} load gives more {r.network} than is needed now"
    return Reason("heat_recovery", text)


def peak_ahead(r: BindingLimits) -> Reason | None:
    steps = r.draws[r.at_peak[r.draws]]
    if not steps.size:
        return None
    if not steps[0]:
        text = f"the {r.storage_name}'s charge must last while the grid is held under {peak(r, 0)}"
        return Reason("peak_ahead", text)
    holds = f"the {r.storage_name} keeps the grid under {peak(r, steps[0])}"
    return Reason("peak_ahead", f"from {r.time_of(steps[0])} {holds}")


def cheap_now(r: BindingLimits) -> Reason | None:
    steps = first_run(r.draws)
    if not steps.size or r.at_peak[steps[0]] or not _fills_with_power(r, 0):
        return None
    if not costs_more(later := r.mean_price(steps), r.prices[0]):
        return None
    use = f"the {r.storage_name} empties from {r.time_of(steps[0])}"
    return Reason("cheap", f"{price_now(r)} against {price(r, later)} on average while {use}")


def beyond_machines_now(r: BindingLimits) -> Reason | None:
    if not r.beyond_machines[0]:
        return None
    out = _out_of_service(r, 0)
    text = f"{out}the load is more than the machines can make"
    return Reason("outage" if out else "capacity", text)


def at_peak_now(r: BindingLimits) -> Reason | None:
    text = f"making more would take the grid past {peak(r, 0)}"
    return Reason("peak", text) if r.at_peak[0] else None


def at_import_limit(r: BindingLimits) -> Reason | None:
    if not r.at_import_limit[0]:
        return None
    limit = amount(r.problem.site.units.grid, r.problem.site.plant.grid.import_limit_kw)
    return Reason("import_limit", f"making more would pass the import limit of {limit}")


def _machines_at_capacity(r: BindingLimits) -> Reason | None:
    plant = r.problem.site.plant
    dedicated = plant.dedicated(r.network)
    if not dedicated or not all(r.at_capacity(group)[0] for group in dedicated):
        return None
    out, kinds = _out_of_service(r, 0), dict.fromkeys(f"{kind_name(g.kind)}s" for g in dedicated)
    text = f"{out}the {listed(list(kinds))} can make no more"
    others = (g for g in r.suppliers if g.by_products and g.network == r.network)
    if spare := next((group for group in others if not r.at_capacity(group)[0]), None):
        tank = plant.tank(spare.by_products[0])
        has_room = tank and r.room_kwh(tank) > 0.02 * tank.usable_kwh
        limit = "pays better at another hour" if has_room else "has nowhere to put more heat"
        text += f" and heat recovery {limit}"
    return Reason("outage" if out else "capacity", text)


def expensive_now(r: BindingLimits) -> Reason | None:
    if not r.refills.size or not costs_more(r.prices[0], later := r.mean_price(r.refills)):
        return None
    refill = f"the {r.storage_name} refills from {r.time_of(r.refills[0])}"
    return Reason("dear", f"{price_now(r)} against {price(r, later)} on average while {refill}")


def baseline_ahead(r: BindingLimits) -> Reason | None:
    steps = r.refills[r.for_baseline[r.refills]]
    if not steps.size or r.for_baseline[0]:
        return None
    text = f"refilling the {r.storage_name} from {r.time_of(steps[0])} raises the CBP baseline"
    return Reason("baseline", text)


def _resting(r: BindingLimits) -> Reason | None:
    for group in r.suppliers:
        machines = [m for m in r.setpoints.machines if m.group == group.name]
        resting = [m for m in machines if m.note == "resting"]
        if resting and all(m.note or m.load > 0.99 for m in machines):
            return Reason("resting", f"{named(resting)} must rest before starting again")
    return None


def full(r: BindingLimits) -> Reason | None:
    return Reason("tank_full", f"the {r.storage_name} is full") if r.full[0] else None


def low(r: BindingLimits) -> Reason | None:
    if not r.low[0]:
        return None
    level = "empty" if r.is_empty else "down to its reserve against forecast error"
    return Reason("tank_empty" if r.is_empty else "reserve", f"the {r.storage_name} is {level}")


def held_for_risk(r: BindingLimits) -> Reason | None:
    text = "the tank needs a margin in case the load is above the forecast"
    return Reason("reserve", text) if r.is_held_for_risk else None


Rule = Callable[[BindingLimits], Reason | None]
_CHARGING: list[Rule] = [_held_on, _under_reserve, shortage_ahead, event_ahead]
_CHARGING += [beyond_machines_ahead, cheap_now, _by_product_needed, peak_ahead, held_for_risk]
_DRAWING: list[Rule] = [beyond_machines_now, at_peak_now, at_import_limit, _resting]
_DRAWING += [_machines_at_capacity, _generators_refill, expensive_now]
_HOLDING: list[Rule] = [full, low, at_peak_now, event_ahead, peak_ahead, held_for_risk]


def overriding_reason(r: BindingLimits) -> Reason | None:
    return unmet_now(r) or event_now(r)


def tank_reason(r: BindingLimits) -> Reason:
    return storage_reason(r, _CHARGING, _DRAWING, _HOLDING)


def storage_reason(
    r: BindingLimits, charging: list[Rule], drawing: list[Rule], holding: list[Rule]
) -> Reason:
    flow = r.flow_kw[0]
    rules = drawing if flow > 0 else charging if flow < 0 else holding
    if reason := next(filter(None, (rule(r) for rule in rules)), None):
        return reason
    if flow > 0:
        return Reason("surplus", "keeping this charge for later would save nothing")
    if flow < 0:
        return Reason("storing", "making this charge later would save nothing")
    return Reason("steady", "neither storing nor drawing would save anything now")
