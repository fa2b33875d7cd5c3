"""The programmes' event hours, with one row for each hour.

    delivered = weights @ grid + known = target - ramp - short - deep + surplus
    cost = short price * short + cliff price * deep + curvatures * (ramp^2, surplus^2)

With only the prices this is a concave form of the payment table; with only the curvatures it is
the paper's equation 6.
"""

from controller.market.programs.deliveries import SHORTFALL_PARTS, Column, unbounded, zeros
from controller.model.builder import Builder, Reader, padded
from controller.model.problem import Problem

_SLOT_BLOCK = 48


def delivery_slots(problem: Problem) -> int:
    """Rows come in blocks, so that one compiled model serves nearly every step."""
    if problem.deliveries is None:
        return 0
    return _SLOT_BLOCK * (max(len(problem.deliveries.known_kw) - 1, 0) // _SLOT_BLOCK + 1)


def add_deliveries(model: Builder) -> None:
    if (deliveries := model.problem.deliveries) is None:
        return
    if not (slots := delivery_slots(model.problem) if model.reusable else len(deliveries.known_kw)):
        return

    def rows(read: Column) -> Reader:
        return lambda p: padded(read(p.deliveries), slots) if p.deliveries else None

    delivered = model.given(rows(lambda d: d.weights)) @ model.grid
    for part in SHORTFALL_PARTS:
        kw = model.variable(f"delivery {part.name}", 0, model.amount(rows(part.width_kw)), slots)
        delivered += kw
        if part.price is not zeros:
            model.charge(rows(part.price), kw)
        if part.curvature is not zeros:
            model.charge_squared(rows(part.curvature), kw)
    surplus = model.variable("delivery surplus", 0, model.given(rows(unbounded)), slots)
    model.charge_squared(rows(lambda d: d.surplus_curvature), surplus)
    wanted = model.amount(rows(lambda d: d.target_kw - d.known_kw))
    model.constraints.append(delivered - surplus == wanted)
