"""CBP event hours, one to a row.

    delivered = weights @ grid + known = target - ramp - short - deep + surplus
    cost = short price * short + cliff price * deep + curvatures * (ramp^2, surplus^2)

With only the prices this is a concave form of the payment table; with only the curvatures it is
the paper's equation 6.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from controller.calendar import Array
from controller.model.builder import Builder, Reader, padded
from controller.model.case import Case, Deliveries

_SLOT_BLOCK = 48

Column = Callable[[Deliveries], Array]


class _Part(NamedTuple):
    """A stretch of a shortfall: how many kW it spans, and what they cost."""

    name: str
    width_kw: Column
    price: Column
    curvature: Column


def _free(rows: Deliveries) -> Array:
    return np.zeros(len(rows.known_kw))


def _endless(rows: Deliveries) -> Array:
    return np.full(len(rows.known_kw), np.inf)


# From the target downward. Both the QP and `shortfall_cost` are built from this.
_PARTS = (
    _Part("ramp", attrgetter("ramp_kw"), _free, attrgetter("short_curvature")),
    _Part("short", attrgetter("cliff_kw"), attrgetter("short_price"), _free),
    _Part("deep", _endless, attrgetter("cliff_price"), _free),
)


def shortfall_cost(rows: Deliveries, grid_kw: Array) -> tuple[Array, Array]:
    """For each row, what this grid load costs in USD, and what one more kW delivered would save."""
    left = np.maximum(rows.target_kw - rows.known_kw - rows.weights @ grid_kw, 0)
    cost, slope = _free(rows), _free(rows)
    for part in _PARTS:
        kw = np.minimum(left, part.width_kw(rows))
        left, cost = left - kw, cost + (part.price(rows) + part.curvature(rows) * kw) * kw
        slope = np.where(kw > 0, part.price(rows) + 2 * part.curvature(rows) * kw, slope)
    return cost, slope


def delivery_slots(case: Case) -> int:
    """Rows come in blocks, so that one compiled model serves nearly every step."""
    if case.deliveries is None:
        return 0
    return _SLOT_BLOCK * (max(len(case.deliveries.known_kw) - 1, 0) // _SLOT_BLOCK + 1)


def add_deliveries(model: Builder) -> None:
    if model.case.deliveries is None:
        return
    slots = delivery_slots(model.case) if model.reusable else len(model.case.deliveries.known_kw)
    if not slots:
        return

    def rows(read: Column) -> Reader:
        return lambda case: padded(read(case.deliveries), slots) if case.deliveries else None

    delivered = model.given(rows(lambda d: d.weights)) @ model.grid
    for part in _PARTS:
        kw = model.variable(f"delivery {part.name}", 0, model.amount(rows(part.width_kw)), slots)
        delivered += kw
        if part.price is not _free:
            model.charge(rows(part.price), kw)
        if part.curvature is not _free:
            model.charge_squared(rows(part.curvature), kw)
    surplus = model.variable("delivery surplus", 0, model.given(rows(_endless)), slots)
    model.charge_squared(rows(lambda d: d.surplus_curvature), surplus)
    wanted = model.amount(rows(lambda d: d.target_kw - d.known_kw))
    model.constraints.append(delivered - surplus == wanted)
