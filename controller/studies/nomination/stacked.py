"""Equation 12 as one QP: a block for each scenario, joined by the bids that they share.

    minimise    sum_k weight_k * cost_k  -  price . bid
    subject to  each scenario's own model
                delivered_kh >= bid[month of h]     for each event hour h of scenario k

With risk, a share of the mean of the extra costs gives way to their conditional value at risk, in
Rockafellar and Uryasev's form:

    CVaR = level + sum_k weight_k * excess_k / tail,   excess_k >= max(extra cost_k - level, 0)

A bid may go below zero here, which keeps the program feasible whatever the events are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from controller.calendar import Array, Ints
from controller.qp.compiled import SolveReport, solve_checked
from controller.qp.solvers import solver_order
from controller.qp.standard import Qp
from controller.studies.nomination.block import Block

# Scenarios outside the tail must still be run as cheaply as they can be.
_LEAST_WEIGHT_ON_MEAN = 0.01


@dataclass(frozen=True)
class Risk:
    weight: float = 0.0
    """The weight of the CVaR, from 0 (only the mean counts) to 1 (only the CVaR counts)."""
    tail: float = 0.2
    """The share of the worst outcomes that the CVaR averages."""


@dataclass(frozen=True)
class Stage:
    """One scenario. Each row is an event hour: delivered kW = `rows @ grid + known_kw`."""

    block: Block
    weight: float
    rows: sp.csr_array
    known_kw: Array
    months: Ints
    natural_cost: float = 0.0
    """The linear part of the block's objective without the programme."""


@dataclass(frozen=True)
class Terms:
    prices: Mapping[int, float] = field(default_factory=dict)
    """USD per kW for each month that has a bid. Events in other months are ignored."""
    fixed_kw: Mapping[int, float] = field(default_factory=dict)
    most_kw: Mapping[int, float] = field(default_factory=dict)
    risk: Risk = Risk()


@dataclass(frozen=True)
class Solved:
    bids_kw: dict[int, float]
    objective_usd: float
    xs: list[Array]
    gradients: list[Array]
    """The Lagrangian's gradients. The sign shows which bound is active, and the size its price."""
    report: SolveReport


def _delivery_rows(stage: Stage, months: list[int]) -> tuple[sp.csr_array, Array, Array]:
    """The delivery rows' coefficients on the block and on the bids, and their limits."""
    block, binding = stage.block, np.flatnonzero(np.isin(stage.months, months))
    grid = sp.eye_array(block.qp.q.size, format="csr")[block.columns("grid")]
    on_bids = (stage.months[binding, None] == np.array(months)).astype(float)
    return -stage.rows[binding] @ grid, on_bids, stage.known_kw[binding] / block.scale


def _mean_program(stages: Sequence[Stage], terms: Terms, on_mean: float) -> Qp:
    """The objective is multiplied by the number of stages, so that its numbers keep their size."""
    months, scale, count = list(terms.prices), stages[0].block.scale, len(stages)
    qps = [stage.block.qp for stage in stages]
    weighted = [(count * on_mean * stage.weight, stage.block.qp) for stage in stages]
    on_blocks, on_bids, known = zip(*(_delivery_rows(s, months) for s in stages), strict=True)
    fixing = np.eye(len(months))[[months.index(month) for month in terms.fixed_kw]]
    own_rows = sp.block_diag([*(qp.G for qp in qps), sp.csr_array((0, len(months)))])
    deliveries = sp.hstack([sp.block_diag(on_blocks), sp.csr_array(np.vstack(on_bids))])
    prices = np.array(list(terms.prices.values()))
    most = np.array([terms.most_kw.get(month, np.inf) for month in months])
    no_curvature = sp.csr_array((len(months), len(months)))
    return Qp(
        P=sp.csc_matrix(sp.block_diag([*(w * qp.P for w, qp in weighted), no_curvature])),
        q=np.concatenate([*(w * qp.q for w, qp in weighted), -count * prices]),
        A=sp.csc_matrix(sp.block_diag([*(qp.A for qp in qps), sp.csr_array(fixing)])),
        b=np.concatenate([*(qp.b for qp in qps), np.array([*terms.fixed_kw.values()]) / scale]),
        G=sp.csc_matrix(sp.vstack([own_rows, deliveries])),
        h=np.concatenate([*(qp.h for qp in qps), *known]),
        lower=np.concatenate([*(qp.lower for qp in qps), np.full(len(months), -np.inf)]),
        upper=np.concatenate([*(qp.upper for qp in qps), most / scale]),
    )


def _with_cvar(qp: Qp, stages: Sequence[Stage], weight: float, tail: float) -> Qp:
    """Adds `level`, then an `excess` for each stage."""
    count = len(stages)
    costs = sp.block_diag([sp.csr_array(stage.block.qp.q[None]) for stage in stages])
    on_bids = sp.csr_array((count, qp.q.size - costs.shape[1]))
    on_added = sp.csr_array(-np.column_stack([np.ones(count), np.eye(count)]))
    chances = np.array([stage.weight for stage in stages])
    return Qp(
        P=sp.csc_matrix(sp.block_diag([qp.P, sp.csr_array((count + 1, count + 1))])),
        q=np.concatenate([qp.q, count * weight * np.append(1.0, chances / tail)]),
        A=sp.csc_matrix(sp.hstack([qp.A, sp.csr_array((qp.b.size, count + 1))])),
        b=qp.b,
        G=sp.csc_matrix(sp.bmat([[qp.G, None], [sp.hstack([costs, on_bids]), on_added]])),
        h=np.append(qp.h, [stage.natural_cost for stage in stages]),
        lower=np.concatenate([qp.lower, [-np.inf], np.zeros(count)]),
        upper=np.append(qp.upper, np.full(count + 1, np.inf)),
    )


def solve_stages(stages: Sequence[Stage], terms: Terms) -> Solved:
    """The stages' weights add up to one."""
    count, scale = len(stages), stages[0].block.scale
    on_tail = min(terms.risk.weight, 1 - _LEAST_WEIGHT_ON_MEAN) if count > 1 else 0.0
    qp = _mean_program(stages, terms, 1 - on_tail)
    if on_tail:
        qp = _with_cvar(qp, stages, on_tail, terms.risk.tail)
    # The site's own solver is not used, as OSQP does not converge on a whole season.
    solution, report = solve_checked(qp, solver_order("piqp"))
    x, curvature = solution.x, qp.P @ solution.x
    pull = qp.A.T @ solution.equality_duals + qp.G.T @ solution.inequality_duals
    ends = np.cumsum([stage.block.qp.q.size for stage in stages])
    *xs, shared = np.split(x, ends)
    return Solved(
        bids_kw={month: float(shared[n] * scale) for n, month in enumerate(terms.prices)},
        objective_usd=float((qp.q + curvature / 2) @ x) * scale / count,
        xs=xs,
        gradients=np.split((curvature + qp.q + pull) / count, ends)[:-1],
        report=report,
    )
