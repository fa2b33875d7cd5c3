"""The possible causes of a group's start or stop, the most informative first. Each has a reason,
and a way to remove it from the step's inputs so that it can be tested."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from controller.calendar import Array
from controller.explain import reasons
from controller.explain.binding_limits import BindingLimits
from controller.explain.power_reasons import Generation, import_limit
from controller.explain.reasons import Reason, Rule
from controller.explain.step_inputs import StepInputs
from controller.explain.words import amount, named
from controller.plant.loads import column
from controller.plant.machines import Group
from controller.plant.networks import HEATING
from controller.plant.storage import Storage

# A tank within this share of a limit is near it. A load that moves by this share has changed.
_NEAR_LIMIT, _LOAD_CHANGE = 0.2, 0.05
# How far ahead to look for a change of price or of load.
_PRICE_HOURS, _LOAD_HOURS = 24, 8
Removal = Callable[[StepInputs], StepInputs]


@dataclass(frozen=True)
class Cause:
    reason: Reason
    remove: Removal


@dataclass(frozen=True)
class Switch:
    """A change in how many of a group's machines run."""

    group: Group
    is_start: bool
    limits: BindingLimits

    @property
    def networks(self) -> list[BindingLimits]:
        """The binding limits of each network that the group serves and that has a load."""
        served = filter(self.group.supplies, self.limits.problem.site.plant.served)
        limits = (replace(self.limits, about=network) for network in served)
        return [r for r in limits if r.load_kw.any()]

    @property
    def saves_power(self) -> bool:
        """Whether running the group lowers the grid load, as it takes the place of electric
        machines or makes power itself."""
        return bool(self.group.gas or self.group.heat_sources)

    def rows(self, hours: float) -> slice:
        return slice(round(hours / self.limits.plan.timeline.step_hours))


def _from_rules(
    switch: Switch, remove: Removal, start: Rule | None = None, stop: Rule | None = None
) -> Iterator[Cause]:
    """Tries the rule for a start or the rule for a stop on each of the group's networks."""
    rule = start if switch.is_start else stop
    if rule and (reason := next(filter(None, map(rule, switch.networks)), None)):
        yield Cause(reason, remove)


def _outage(switch: Switch) -> Iterator[Cause]:
    r = switch.limits
    state, code = ("out_of_service", "outage") if switch.is_start else ("forced_on", "forced_on")
    ahead = (o for o in r.state.overrides if o.state == state and o.start < r.plan.timeline.end)
    if first := min(ahead, key=lambda override: override.start, default=None):
        since = "" if first.start <= r.state.now else f" from {r.clock(first.start)}"
        text = f"{first.machine} is {state.replace('_', ' ')}{since}"
        yield Cause(Reason(code, text), StepInputs.without_overrides)


def _call_now(switch: Switch) -> Iterator[Cause]:
    r = switch.limits
    for call, terms in r.costing.calls_in(0)[:1] if switch.is_start == switch.saves_power else ():
        text = terms.why_now(call, r.clock(call.end), r.plan.grid_kw)
        code = "event" if call.chance == 1 else "possible_event"
        yield Cause(Reason(code, text), partial(StepInputs.without_calls, program=call.program))


def _call_ahead(switch: Switch, *, by_rule: bool) -> Iterator[Cause]:
    r = switch.limits
    if call := next((c for c, _ in r.costing.calls if c.start > r.state.now), None):
        remove = partial(StepInputs.without_calls, program=call.program)
        text = f"the plant is getting ready for the {call.label} at {r.clock(call.start)}"
        if by_rule:
            yield from _from_rules(switch, remove, start=reasons.event_ahead)
        else:
            yield Cause(Reason("event_ahead", text), remove)


def _level(r: BindingLimits, tank: Storage, is_start: bool) -> Cause:
    level = r.plan.opening_kwh[tank.name]
    share, name = f"{level / tank.capacity_kwh:.0%}", f"the {tank.label}"
    if is_start:
        reason = Reason("tank_low", f"{name} is down to {share}")
        reason = Reason("tank_empty", f"{name} is empty") if r.is_empty else reason
    else:
        reason = Reason("tank_high", f"{name} is already {share} full")
        reason = Reason("tank_full", f"{name} is full") if r.full[0] else reason
    moved = np.clip(r.share_stored + (0.5 if is_start else -0.5), 0, 1)
    return Cause(reason, partial(StepInputs.with_tank_at, tank=tank, share=float(moved)))


def _levels(switch: Switch, nearest: float, furthest: float) -> Iterator[Cause]:
    """Causes for tanks whose distance from empty (for a start) or full (for a stop) is in range."""
    for r in switch.networks:
        room = r.share_stored if switch.is_start else 1 - r.share_stored
        if r.tank and nearest < room <= furthest:
            yield _level(r, r.tank, switch.is_start)


def _baseline(switch: Switch) -> Iterator[Cause]:
    remove = StepInputs.without_raised_baselines
    return _from_rules(switch, remove, reasons.baseline_now, reasons.baseline_ahead)


def _baseline_elsewhere(switch: Switch) -> Iterator[Cause]:
    if switch.limits.for_baseline.any():
        text = "the plan is arranged to raise the CBP baseline in other hours"
        yield Cause(Reason("baseline", text), StepInputs.without_raised_baselines)


def _price(switch: Switch, *, is_slight: bool) -> Iterator[Cause]:
    r = switch.limits
    prices = r.prices - r.problem.surcharge
    remove = partial(StepInputs.with_flat_price, usd_per_kwh=float(prices.mean()))
    by_rule = next(_from_rules(switch, remove, reasons.cheap_now, reasons.expensive_now), None)
    is_cheap = switch.is_start != switch.saves_power
    soon = prices[switch.rows(_PRICE_HOURS)]
    other = int(soon.argmax() if is_cheap else soon.argmin())
    is_clear = reasons.costs_more(max(soon[0], soon[other]), min(soon[0], soon[other]))
    if by_rule and not switch.saves_power:
        yield from () if is_slight else (by_rule,)
    elif is_clear != is_slight and reasons.price(r, soon[0]) != reasons.price(r, soon[other]):
        later = f"{reasons.price(r, soon[other])} at {r.time_of(other)}"
        text = f"{reasons.price_now(r)} against {later}"
        yield Cause(Reason("cheap" if is_cheap else "dear", text), remove)


def _with_load(r: BindingLimits, load_kw: Array) -> Removal:
    return partial(StepInputs.with_load, network=r.network, load_kw=load_kw)


def _capacity(switch: Switch) -> Iterator[Cause]:
    rules = [reasons.unmet_now, reasons.beyond_machines_now, reasons.shortage_ahead]
    for r in switch.networks if switch.is_start else ():
        found = (rule(r) for rule in (*rules, reasons.beyond_machines_ahead))
        if reason := next(filter(None, found), None):
            spare_kw = switch.group.supplies(r.network) * switch.group.machine_kw
            yield Cause(reason, _with_load(r, np.clip(r.most_kw - spare_kw, 0, r.load_kw)))


def _load_change(switch: Switch) -> Iterator[Cause]:
    for r in switch.networks:
        load, unit = r.load_kw, r.problem.site.units.of(r.network)
        last = np.append(np.nan, column(r.state.record.frame, r.network))[-1]
        soon = load[switch.rows(_LOAD_HOURS)]
        row = int(soon.argmax() if switch.is_start else soon.argmin())
        change = (soon[row] - last) * (1 if switch.is_start else -1)
        if change > _LOAD_CHANGE * load.mean():
            verb, held = ("rises", np.minimum) if switch.is_start else ("falls", np.maximum)
            span = f"from {amount(unit, last)} to {amount(unit, soon[row])}"
            text = f"the {r.network} load {verb} {span}"
            text += f" by {r.time_of(row)}" if row else ""
            yield Cause(Reason("load_change", text), _with_load(r, held(load, last)))


def _load(switch: Switch) -> Iterator[Cause]:
    for r in switch.networks:
        load, unit = r.load_kw, r.problem.site.units.of(r.network)
        needs = "more machines" if switch.is_start else "fewer machines"
        text = f"the {r.network} load of {amount(unit, load[0])} needs {needs}"
        if r.tank and r.flow_kw[0] > 0 and not switch.is_start:
            text += f" while the {r.tank.label} is drawn"
        machine_kw = switch.group.supplies(r.network) * switch.group.machine_kw
        other = np.maximum(load + machine_kw * (-1 if switch.is_start else 1), 0)
        has_tanks = r.problem.site.plant.tanks
        yield Cause(Reason("load", text) if has_tanks else reasons.NO_TANK, _with_load(r, other))


def _grid_limit(switch: Switch) -> Iterator[Cause]:
    r = switch.limits
    if switch.is_start != switch.saves_power:
        return
    if r.at_import_limit[0]:
        text = f"electric machines would take the grid past {import_limit(r)}"
        yield Cause(Reason("import_limit", text), StepInputs.without_grid_limits)
    if r.at_peak[0] and switch.is_start:
        text = f"electric machines would take the grid past {reasons.peak(r, 0)}"
        yield Cause(Reason("peak", text), StepInputs.without_peaks)
    elif reason := next(filter(None, map(reasons.at_peak_now, switch.networks)), None):
        yield Cause(reason, StepInputs.without_peaks)


def _surplus_heat(switch: Switch) -> Iterator[Cause]:
    """For a machine that runs on heat which the generators may leave over."""
    plant, output_kw = switch.limits.problem.site.plant, switch.limits.setpoints.output_kw
    for source in switch.group.heat_sources:
        r, machine_kw = replace(switch.limits, about=source), switch.group.machine_kw
        made_kw = sum(g.supplies(source) * output_kw[g.name] for g in plant.generators)
        needed_kw = switch.group.uses(source) * machine_kw
        name = "heat" if source == HEATING.name else source
        if switch.is_start and made_kw > r.load_kw[0]:
            text = f"the generators make more {name} than the {source} load needs"
            yield Cause(Reason("surplus_heat", text), _with_load(r, r.load_kw + made_kw))
        elif not switch.is_start and plant.is_by_product(source) and made_kw <= r.load_kw[0]:
            text = f"the generators have no {name} to spare"
            less_kw = np.maximum(np.minimum(r.load_kw, made_kw) - needed_kw, 0)
            yield Cause(Reason("no_surplus_heat", text), _with_load(r, less_kw))


def _driven(switch: Switch) -> Iterator[Cause]:
    """For a machine that supplies the heat on which others run."""
    r, network = switch.limits, switch.group.network
    for group in (g for g in r.problem.site.plant.groups if g.uses(network)):
        own = replace(r, about=group.network)
        running = [m for m in r.setpoints.machines if m.on and m.group == group.name]
        if switch.is_start and running:
            text = f"{named(running)} need{'s' * (len(running) == 1)} its heat"
            yield Cause(Reason("load", text), _with_load(own, 0 * own.load_kw))


def _generation(switch: Switch) -> Iterator[Cause]:
    r, group, grid_kw = switch.limits, switch.group, switch.limits.plan.grid_kw[0]
    kw = min(r.setpoints.output_kw[group.name], group.machine_kw) if switch.is_start else 0.0
    own = Generation(group, r, kw or group.machine_kw, grid_kw + kw)
    if not switch.is_start:
        if reason := own.against_price():
            yield Cause(reason, partial(StepInputs.with_flat_price, usd_per_kwh=2 * own.cost))
        if reason := own.against_export_limit():
            yield Cause(reason, StepInputs.without_grid_limits)
        return
    worthless = partial(StepInputs.with_flat_price, usd_per_kwh=0.0)
    found: list[tuple[Reason | None, Removal]] = [
        (own.for_import_limit(), StepInputs.without_grid_limits),
        (own.for_price(), worthless),
        (own.for_peak(), StepInputs.without_peaks),
    ]
    found += [(own.for_heat(), _with_load(n, 0 * n.load_kw)) for n in switch.networks]
    if r.problem.site.tariff.has_demand_charge:
        found.append(
            (Reason("peak_ahead", "generation will hold the peak later"), StepInputs.without_peaks)
        )
    if (later := r.prices[switch.rows(_LOAD_HOURS)]).max() > max(own.cost, own.worth):
        text = f"power will be worth {reasons.priced(r, later.max())}"
        found.append(
            (Reason("dear_ahead", f"{text} at {r.time_of(int(later.argmax()))}"), worthless)
        )
    if own.for_price() and (for_peak := own.for_peak()):  # either would be enough by itself
        both = Reason("generation_pays", f"{own.prices_text}, and {for_peak.text}")
        found.append((both, lambda inputs: worthless(inputs).without_peaks()))
    yield from (Cause(reason, remove) for reason, remove in found if reason)


Finders = tuple[Callable[[Switch], Iterator[Cause]], ...]
_GENERATOR_FINDERS: Finders = (
    _call_now,
    _capacity,
    _outage,
    _generation,
    partial(_levels, nearest=-np.inf, furthest=_NEAR_LIMIT),
    _load_change,
    partial(_price, is_slight=False),
    partial(_levels, nearest=_NEAR_LIMIT, furthest=0.5),
    _baseline_elsewhere,
    partial(_call_ahead, by_rule=False),
)
_FINDERS: Finders = (
    _call_now,
    _capacity,
    _outage,
    _surplus_heat,
    _baseline,
    partial(_call_ahead, by_rule=True),
    _grid_limit,
    partial(_levels, nearest=-np.inf, furthest=_NEAR_LIMIT),
    partial(_price, is_slight=False),
    partial(_from_rules, remove=StepInputs.without_peaks, start=reasons.peak_ahead),
    _load_change,
    partial(_levels, nearest=_NEAR_LIMIT, furthest=0.5),
    partial(_from_rules, remove=StepInputs.without_errors, start=reasons.held_for_risk),
    partial(_price, is_slight=True),
    _driven,
    _load,
    _baseline_elsewhere,
    partial(_call_ahead, by_rule=False),
)


def possible_causes(switch: Switch) -> Iterator[Cause]:
    finders = _GENERATOR_FINDERS if switch.group.is_generator else _FINDERS
    return (cause for find in finders for cause in find(switch))
