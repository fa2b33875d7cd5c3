"""Thermal tanks.

    charge[t] = retention * charge[t-1] - discharge[t] * hours,   charge = level - floor
    -rate <= discharge <= rate - margin
    charge = inside - short + over,   reserve <= inside <= usable

`short` gives up the reserve, dearly. It reaches below the floor, and `over` above the top, only as
far as the measured level already does: the plan starts from the truth and steers back.
One signed flow means that a tank cannot charge and discharge at once to dump heat.
"""

from collections.abc import Callable, Mapping
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from controller.calendar import Array, Mask
from controller.model.builder import Builder
from controller.model.problem import Hedge, Problem, StorageValue
from controller.plant.equipment import Tank
from controller.plant.machines import Side

_RETURN_HOURS = 24


def add_tanks(model: Builder) -> None:
    charges = {}
    for side, tank in model.site.plant.tanks.items():
        charges[side] = charge = _add_charge(model, side, tank)
        _add_flow(model, side, tank, charge)
        _add_end_level(model, side, tank, charge)
        _add_hedge(model, side, charge)
    for number in range(len(model.problem.tanks["cooling"].values) if "cooling" in charges else 0):
        _add_worth(model, number, charges)


def _allowance(model: Builder, outside_kwh: float, return_kw: Array) -> Array:
    """How far outside its limits a tank may be: as far as it is now for a day, and from then on
    less, at a rate that the plant can certainly keep."""
    if outside_kwh <= 0:
        return np.zeros(model.count)
    is_due = model.hours * np.arange(model.count) >= _RETURN_HOURS
    return np.maximum(outside_kwh - model.hours * np.cumsum(is_due * return_kw), 0.0)


def _add_charge(model: Builder, side: Side, tank: Tank) -> Any:
    def reserve(problem: Problem) -> Array:
        return np.minimum(problem.tanks[side].reserve_kwh, tank.usable_kwh)

    def deepest(problem: Problem) -> Array:
        # Heat recovery is left out: it cannot be counted on to run.
        groups = problem.site.plant.of_kind("chiller" if side == "cooling" else "boiler")
        most = sum((problem.ranges[group.name].most_kw for group in groups), np.zeros(model.count))
        below = tank.min_kwh - problem.tanks[side].level_kwh
        return reserve(problem) + _allowance(model, below, np.minimum(most, tank.max_rate_kw))

    def highest(problem: Problem) -> Array:
        rate = tank.max_rate_kw - problem.tanks[side].rate_margin_kw
        above = problem.tanks[side].level_kwh - tank.max_kwh
        return _allowance(model, above, np.clip(problem.conditions.load(side), 0, rate))

    wanted = model.amount(reserve)
    inside = model.variable(f"inside {side}", wanted, tank.usable_kwh / model.scale)
    short = model.variable(f"short {side}", 0, model.amount(deepest))
    over = model.variable(f"over {side}", 0, model.amount(highest))
    model.charge(lambda problem: problem.tanks[side].shortfall_price, short + over)
    model.charge_squared(lambda problem: problem.tanks[side].shortfall_curvature, short)
    return inside - short + over


def charge_from(read: Callable[[str], Array], side: Side) -> Array:
    """The solved charge, given a way to read variables by name."""
    return read(f"inside {side}") - read(f"short {side}") + read(f"over {side}")


def _add_flow(model: Builder, side: Side, tank: Tank, charge: Any) -> None:
    def fastest(problem: Problem) -> Array:
        return np.maximum(tank.max_rate_kw - problem.tanks[side].rate_margin_kw, 0.0)

    discharge = model.variable(
        f"discharge {side}", -tank.max_rate_kw / model.scale, model.amount(fastest)
    )
    first = np.eye(1, model.count)[0]
    opening = model.amount(
        lambda problem: (
            first * (tank.after_standing(problem.tanks[side].level_kwh, model.hours) - tank.min_kwh)
        )
    )
    carried = tank.retention(model.hours) * sp.eye_array(model.count, k=-1, format="csr")
    model.constraints.append(charge == carried @ charge + opening - model.hours * discharge)
    model.supply[side].append(discharge)


def _add_end_level(model: Builder, side: Side, tank: Tank, charge: Any) -> None:
    short = model.variable(f"end short {side}", 0, size=1)
    surplus = model.variable(f"end surplus {side}", 0, size=1)
    target = model.amount(lambda problem: problem.tanks[side].end_kwh - tank.min_kwh)
    model.constraints.append(charge[-1] + cp.sum(short - surplus) == target)
    model.charge(lambda problem: problem.tanks[side].end_short_price, short)
    model.charge(lambda problem: problem.tanks[side].end_surplus_price, surplus)


def _add_hedge(model: Builder, side: Side, charge: Any) -> None:
    """charge + missing >= hedge, in the intervals where that has a price"""
    if (first := model.problem.tanks[side].hedge) is None:
        return

    def hedge(problem: Problem) -> Hedge:
        return problem.tanks[side].hedge or first

    def is_priced(problem: Problem) -> Mask:
        return hedge(problem).curvature > 0

    count, most = len(first.curvature), model.given(lambda c: np.where(is_priced(c), np.inf, 0))
    missing = model.variable(f"hedge missing {side}", 0, most, count)
    wanted = model.amount(lambda problem: is_priced(problem) * hedge(problem).charge_kwh)
    held = cp.multiply(model.given(is_priced), charge[:count])
    model.constraints.append(held + missing >= wanted)
    model.charge_squared(lambda problem: hedge(problem).curvature, missing)


def _add_worth(model: Builder, number: int, charges: Mapping[Side, Any]) -> None:
    """cold charge + credit * room in the hot tank + lacking >= all the layers"""

    def worth(problem: Problem) -> StorageValue:
        return problem.tanks["cooling"].values[number]

    def opening(problem: Problem, side: Side) -> float:
        return problem.tanks[side].level_kwh - problem.site.plant.tanks[side].min_kwh

    def beneath(problem: Problem) -> float:
        """How far under zero the left side could fall, so that the QP always has a solution."""
        hot = problem.site.plant.hot_tank
        heat = (
            worth(problem).per_kwh_of_heat * max(opening(problem, "heating") - hot.usable_kwh, 0)
            if hot
            else 0.0
        )
        return heat + max(-opening(problem, "cooling"), 0.0) + model.scale

    def layers(problem: Problem) -> Array:
        # A layer that is worth nothing drops out.
        kwh = worth(problem).layers_kwh + beneath(problem) * np.eye(1, count)[0]
        return np.where(worth(problem).prices > 0, kwh, 0.0)

    count, held = len(worth(model.problem).prices), charges["cooling"][0]
    if "heating" in charges:
        held -= model.given(lambda problem: worth(problem).per_kwh_of_heat) * charges["heating"][0]
        held += model.amount(
            lambda problem: (
                worth(problem).per_kwh_of_heat * problem.site.plant.tanks["heating"].usable_kwh
            )
        )
    lacking = model.variable(f"lacking {number}", 0, model.amount(layers), count)
    wanted = model.amount(lambda problem: layers(problem).sum() - beneath(problem))
    model.constraints.append(held + cp.sum(lacking) >= wanted)
    model.charge(lambda problem: worth(problem).prices, lacking)
