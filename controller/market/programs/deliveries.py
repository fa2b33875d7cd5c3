"""The rows that a programme gives the QP, and what falling short in them costs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from controller.calendar import Array


@dataclass(frozen=True)
class Deliveries:
    """Event hours, real or assumed, one to a row: delivered = `weights @ grid + known_kw`."""

    weights: Array
    known_kw: Array
    target_kw: Array
    ramp_kw: Array
    """The first part of a shortfall, which costs `short_curvature` times its square."""
    short_curvature: Array
    surplus_curvature: Array
    cliff_kw: Array
    """The next part, at `short_price` per kW. The rest costs `cliff_price`."""
    short_price: Array
    cliff_price: Array


def joined(parts: Sequence[Deliveries]) -> Deliveries:
    if len(parts) == 1:
        return parts[0]
    names = [field.name for field in fields(Deliveries)]
    return Deliveries(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})


Column = Callable[[Deliveries], Array]


class Part(NamedTuple):
    """One segment of the piecewise shortfall cost: its width in kW and its cost coefficients."""

    name: str
    width_kw: Column
    price: Column
    curvature: Column


def zeros(rows: Deliveries) -> Array:
    return np.zeros(len(rows.known_kw))


def unbounded(rows: Deliveries) -> Array:
    return np.full(len(rows.known_kw), np.inf)


# The segments, from the target downward. Both the QP and `shortfall_cost` are built from them.
SHORTFALL_PARTS = (
    Part("ramp", attrgetter("ramp_kw"), zeros, attrgetter("short_curvature")),
    Part("short", attrgetter("cliff_kw"), attrgetter("short_price"), zeros),
    Part("deep", unbounded, attrgetter("cliff_price"), zeros),
)


def shortfall_cost(rows: Deliveries, grid_kw: Array) -> tuple[Array, Array]:
    """For each row, what this grid load costs in USD, and what one more kW delivered would save."""
    left = np.maximum(rows.target_kw - rows.known_kw - rows.weights @ grid_kw, 0)
    cost, slope = zeros(rows), zeros(rows)
    for part in SHORTFALL_PARTS:
        kw = np.minimum(left, part.width_kw(rows))
        left, cost = left - kw, cost + (part.price(rows) + part.curvature(rows) * kw) * kw
        slope = np.where(kw > 0, part.price(rows) + 2 * part.curvature(rows) * kw, slope)
    return cost, slope
