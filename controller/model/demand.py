"""Demand charges: for each charge and each month of the timeline,

grid + buffer + bands not used <= peak + over   in the charge's period
peak to date <= peak <= cap
cost = price * (peak + over) + a further price on `over` + the risk of the bands that are used

A share of the price may fall on the peak of the first intervals instead.
"""

import math
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import DAY, Array, Mask
from controller.market.tariff import DemandCharge
from controller.model.builder import Builder, padded
from controller.model.case import Case


def add_demand_charges(model: Builder) -> None:
    timeline = model.case.timeline
    most_months = math.ceil((timeline.end - timeline.start) / (28 * DAY)) + 1
    for charge in model.site.tariff.demand_charges:
        _add_charge(model, charge, most_months if model.reusable else len(timeline.months))


def _add_charge(model: Builder, charge: DemandCharge, slots: int) -> None:
    name = charge.name

    def membership(case: Case) -> Array:
        months = np.array(list(case.timeline.months.values()))
        return padded(months & charge.period.covers(case.timeline), slots).T

    def is_capped(case: Case) -> Array:
        return padded(np.isfinite(case.peaks[name].cap_kw).astype(float), slots)

    def ceiling(case: Case) -> Array:
        terms = case.peaks[name]
        return padded(
            np.maximum(np.minimum(terms.cap_kw, _highest_kw(case)), terms.floor_kw), slots
        )

    def price(case: Case) -> Array:
        return padded(case.peaks[name].price, slots)

    def own_price(case: Case) -> Array:
        return price(case) * (case.overshoot.own_share if case.overshoot else 0.0)

    floor = model.amount(lambda case: padded(case.peaks[name].floor_kw, slots))
    peak = model.variable(f"peak {name}", floor, model.amount(ceiling), size=slots)
    most_over = model.amount(lambda case: is_capped(case) * _highest_kw(case))
    over = model.variable(f"over cap {name}", 0, most_over, size=slots)
    applies = model.given(lambda case: charge.period.covers(case.timeline))
    buffer = model.amount(lambda case: charge.period.covers(case.timeline) * case.buffer_kw)
    demand = cp.multiply(applies, model.grid) + buffer + _unused_bands(model, charge)
    model.constraints.append(demand <= model.given(membership) @ (peak + over))
    model.charge(lambda case: price(case) - own_price(case), peak + over)
    model.charge(lambda case: case.peaks[name].over_cap_price, over)
    if risk := model.case.overshoot:
        first = slice(risk.intervals)
        most = model.amount(lambda case: ceiling(case) + is_capped(case) * _highest_kw(case))
        own = model.variable(f"first peak {name}", floor, most, size=slots)
        model.constraints.append(demand[first] <= model.given(lambda c: membership(c)[first]) @ own)
        model.charge(own_price, own)


def _unused_bands(model: Builder, charge: DemandCharge) -> Any:
    if (risk := model.case.overshoot) is None:
        return 0
    count, bands = risk.intervals, len(risk.chances)

    def prices(case: Case) -> Array:
        months = np.array(list(case.timeline.months.values()))
        by_interval = case.peaks[charge.name].price @ months * charge.period.covers(case.timeline)
        return np.outer((case.overshoot or risk).chances, by_interval[:count]).ravel()

    def widths(case: Case) -> Array:
        return np.repeat((case.overshoot or risk).widths_kw, count) * (prices(case) > 0)

    width = model.amount(widths)
    used = model.variable(f"headroom used {charge.name}", 0, width, bands * count)
    model.charge(prices, used)
    return sp.hstack([sp.eye_array(model.count, count)] * bands, format="csr") @ (width - used)


def _highest_kw(case: Case) -> float:
    """Safely above any grid load, to keep a peak that costs nothing bounded."""
    machines = case.site.plant.full_power_kw + abs(case.site.plant.standing_kw)
    return float(
        np.abs(case.conditions.electric).max() + 10 * case.buffer_kw.max() + 3 * machines + 1
    )


def peak_is_priced(case: Case) -> Mask:
    """The intervals under a demand charge or a cap."""
    timeline, priced = case.timeline, np.zeros(case.timeline.count, dtype=bool)
    for charge in case.site.tariff.demand_charges:
        terms = case.peaks[charge.name]
        for inside, price, cap in zip(
            timeline.months.values(), terms.price, terms.cap_kw, strict=True
        ):
            if price > 0 or np.isfinite(cap):
                priced |= inside & charge.period.covers(timeline)
    return priced
