"""The possible causes of a group's start or stop, the most informative first. Each has a reason,
and a way to remove it from the step's inputs so that it can be tested."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from controller.calendar import Array
from controller.explain import reasons
from controller.explain.binding_limits import BindingLimits
from controller.explain.reasons import Reason, Rule
from controller.explain.step_inputs import StepInputs
from controller.explain.words import amount
from controller.plant.loads import column
from controller.plant.machines import Group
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
    for call, terms in () if switch.is_start else r.costing.calls_in(0)[:1]:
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
    named = next(_from_rules(switch, remove, reasons.cheap_now, reasons.expensive_now), None)
    # Expensive power starts a machine that burns gas, since it stops the electric ones.
    is_cheap = switch.is_start == (not switch.group.gas)
    soon = prices[switch.rows(_PRICE_HOURS)]
    other = int(soon.argmax() if is_cheap else soon.argmin())
    is_clear = reasons.costs_more(max(soon[0], soon[other]), min(soon[0], soon[other]))
    if named and not switch.group.gas:
        yield from () if is_slight else (named,)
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
        machine_kw = switch.group.supplies(r.network) * switch.group.machine_kw
        other = np.maximum(load + machine_kw * (-1 if switch.is_start else 1), 0)
        yield Cause(reasons.no_tank(r) or Reason("load", text), _with_load(r, other))


_FINDERS: tuple[Callable[[Switch], Iterator[Cause]], ...] = (
    _call_now,
    _capacity,
    _outage,
    _baseline,
    partial(_call_ahead, by_rule=True),
    partial(_from_rules, remove=StepInputs.without_peaks, stop=reasons.at_peak_now),
    partial(_levels, nearest=-np.inf, furthest=_NEAR_LIMIT),
    partial(_price, is_slight=False),
    partial(_from_rules, remove=StepInputs.without_peaks, start=reasons.peak_ahead),
    _load_change,
    partial(_levels, nearest=_NEAR_LIMIT, furthest=0.5),
    partial(_from_rules, remove=StepInputs.without_errors, start=reasons.held_for_risk),
    partial(_price, is_slight=True),
    _load,
    _baseline_elsewhere,
    partial(_call_ahead, by_rule=False),
)


def possible_causes(switch: Switch) -> Iterator[Cause]:
    return (cause for find in _FINDERS for cause in find(switch))
