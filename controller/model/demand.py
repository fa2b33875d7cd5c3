"""Demand charges: for each charge and each of its spans in the timeline,

grid + buffer + bands not used <= peak + over   in the charge's period
peak to date <= peak <= cap
cost = price * (peak + over) + a further price on `over` + the risk of the bands that are used

What the batteries could still give in an interval counts towards the buffer and the bands.
A share of the price may fall on the peak of the first intervals instead. Under a ratchet the price
falls on each month's billed demand, later months' too:

billed >= its floor,   billed >= share * (peak + over)   for each span

Where the site asks for it, each interval also pays for the peak that a generator's trip would set:

cost = chance of a trip * price * max(grid + the machine's output - peak, 0)
"""

import math
from collections.abc import Callable, Hashable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import DAY, Array, Mask
from controller.model.builder import Builder, Reader, padded
from controller.model.problem import PeakTerms, Problem, RatchetTerms
from controller.model.storage import spare_discharge
from controller.plant.machines import Group


def peak_slots(problem: Problem) -> dict[str, int]:
    """Each charge gets room for as many spans as a timeline of this length can touch, so that one
    compiled model serves nearly every step."""
    days = (problem.timeline.end - problem.timeline.start) / DAY
    usual = {c.name: days / (1 if c.is_daily else 28) for c in problem.site.tariff.demand_charges}
    return {n: max(math.ceil(usual[n]) + 1, len(terms.spans)) for n, terms in problem.peaks.items()}


def peak_structure(problem: Problem) -> Hashable:
    """All that `add_demand_charges` takes from a problem at compilation."""
    ratchets = [terms.ratchet for terms in problem.peaks.values()]
    later_bills = tuple(r and len(r.price) - r.shares.shape[1] for r in ratchets)
    risk = problem.overshoot
    tiers = tuple(terms.upper is not None for terms in problem.peaks.values())
    bands = risk and (risk.intervals, len(risk.chances))
    return *peak_slots(problem).items(), later_bills, tiers, bands


def add_demand_charges(model: Builder) -> None:
    for name, slots in peak_slots(model.problem).items():
        _add_charge(model, name, slots if model.reusable else len(model.problem.peaks[name].spans))


def _add_charge(model: Builder, name: str, slots: int) -> None:
    def by_span(read: Callable[[PeakTerms], Any]) -> Reader:
        return lambda p: padded(read(p.peaks[name]), slots)

    covers, price = by_span(lambda terms: terms.covers), by_span(lambda terms: terms.price)
    is_capped = by_span(lambda terms: np.isfinite(terms.cap_kw))

    def ceiling(problem: Problem) -> Array:
        terms = problem.peaks[name]
        highest = np.maximum(np.minimum(terms.cap_kw, _highest_kw(problem)), terms.lowest_kw)
        return padded(highest, slots)

    def most_over(problem: Problem) -> Array:
        return np.asarray(is_capped(problem) * _highest_kw(problem))

    def own_price(problem: Problem) -> Array:
        share = problem.overshoot.own_share if problem.overshoot else 0.0
        return np.asarray(price(problem) * share)

    floor, highest = model.amount(by_span(lambda terms: terms.floor_kw)), model.amount(ceiling)
    highest_over = model.amount(most_over)
    lowest = model.amount(by_span(lambda terms: terms.lowest_kw))
    peak = model.variable(f"peak {name}", lowest, highest, size=slots)
    over = model.variable(f"over cap {name}", 0, highest_over, size=slots)
    applies = model.given(lambda p: p.peaks[name].applies)
    buffer = model.amount(lambda p: p.peaks[name].applies * p.buffer_kw)
    headroom = buffer + _unused_bands(model, name)
    if model.plant.batteries:
        left = model.variable(f"headroom {name}", 0)
        model.constraints.append(left >= headroom - spare_discharge(model))
        headroom = left
    demand = cp.multiply(applies, model.grid) + headroom
    limit = model.given(lambda p: covers(p).T) @ (peak + over)
    model.constraints.append(demand <= limit)
    if model.problem.peaks[name].ratchet:
        _add_ratchet(model, name, peak + over)
    else:
        model.charge(lambda p: price(p) - own_price(p), peak + over)
    model.charge(lambda p: p.peaks[name].over_cap_price, over)
    if tier := model.problem.peaks[name].upper:
        upper = model.variable(f"upper tier {name}", 0, highest + highest_over, size=slots)
        level = model.amount(by_span(lambda terms: (terms.upper or tier).from_kw))
        model.constraints.append(upper >= peak + over - level)
        model.charge(by_span(lambda terms: (terms.upper or tier).price), upper)
    for group in (group for group in model.plant.generators if group.trips_per_hour):
        _add_trip_risk(model, name, group, demand - limit)
    if risk := model.problem.overshoot:
        first = slice(risk.intervals)
        own = model.variable(f"first peak {name}", floor, highest + highest_over, size=slots)
        model.constraints.append(demand[first] <= model.given(lambda c: covers(c).T[first]) @ own)
        model.charge(own_price, own)


def _add_trip_risk(model: Builder, name: str, group: Group, above_peak: Any) -> None:
    """A trip loses one machine's output. In a group of several, that is taken as a full load."""
    size = group.machine_kw / model.scale
    lost = model.variables[f"output {group.name}"] if group.count == 1 else size
    exposed = model.variable(f"exposed {name} {group.name}", 0, size)
    model.constraints.append(exposed >= above_peak + lost)

    def price(problem: Problem) -> Array:
        chance = model.hours * group.count * problem.site.plant.group(group.name).trips_per_hour
        return chance * problem.peaks[name].interval_prices

    model.charge(price, exposed)


def _add_ratchet(model: Builder, name: str, peaks: Any) -> None:
    first = model.problem.peaks[name].ratchet
    assert first is not None
    slots = peaks.size
    count = len(first.price) + slots - first.shares.shape[1]

    def by_bill(read: Callable[[RatchetTerms, Problem], Array]) -> Reader:
        return lambda p: padded(read(p.peaks[name].ratchet or first, p), count)

    def shares_of(span: int) -> Reader:
        return by_bill(lambda terms, _: padded(terms.shares.T, slots)[span])

    def most_kw(terms: RatchetTerms, problem: Problem) -> Array:
        highest = 2 * _highest_kw(problem) + problem.peaks[name].floor_kw.max()
        return np.asarray(terms.floor_kw + terms.shares.any(axis=1) * highest)

    floor = model.amount(by_bill(lambda terms, _: terms.floor_kw))
    billed = model.variable(f"billed {name}", floor, model.amount(by_bill(most_kw)), count)
    for span in range(slots):
        model.constraints.append(billed >= cp.multiply(model.given(shares_of(span)), peaks[span]))
    model.charge(by_bill(lambda terms, _: terms.price), billed)


def _unused_bands(model: Builder, name: str) -> Any:
    if (risk := model.problem.overshoot) is None:
        return 0
    count, bands = risk.intervals, len(risk.chances)

    def prices(problem: Problem) -> Array:
        by_interval = problem.peaks[name].interval_prices[:count]
        return np.outer((problem.overshoot or risk).chances, by_interval).ravel()

    def widths(problem: Problem) -> Array:
        return np.repeat((problem.overshoot or risk).widths_kw, count) * (prices(problem) > 0)

    width = model.amount(widths)
    used = model.variable(f"headroom used {name}", 0, width, bands * count)
    model.charge(prices, used)
    return sp.hstack([sp.eye_array(model.count, count)] * bands, format="csr") @ (width - used)


def _highest_kw(problem: Problem) -> float:
    """A level safely above any grid load, which bounds a peak that has no price."""
    machines = problem.site.plant.power_range_kw + abs(problem.site.plant.standing_kw)
    campus = np.abs(problem.conditions.electric).max() + 10 * problem.buffer_kw.max()
    return float(campus + 3 * machines + 1)


def peak_is_priced(problem: Problem) -> Mask:
    """The intervals under a demand charge or a cap."""
    priced = [t.covers[(t.price > 0) | np.isfinite(t.cap_kw)] for t in problem.peaks.values()]
    return np.asarray(np.vstack(priced).any(axis=0))
