"""How many of a group's machines to run in each interval, so as to follow a planned output.

One machine after another takes the on and off times that add least to

    output missed * under + output in excess * over + starts + hours run + power for one more

by dynamic programming, within its minimum run and rest times. Costs are in machine-hours of output.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from controller.plant.machines import NOISE
from controller.plant.weather import Air
from controller.staging.bank import Bank, has_limits

_START = 0.2
# With `_START`, this keeps a spare machine running through a lull of up to four hours.
_RUNNING_HOUR = 0.05
_NEVER = 1e6
_LEAST_PRICE = 0.01


@dataclass(frozen=True)
class DeviationWeights:
    """The weights of making less, and more, than was planned."""

    under: float
    over: float


NEAREST, _EXACT = DeviationWeights(1.0, 1.0), DeviationWeights(_NEVER**2, _NEVER)
UP, DOWN = DeviationWeights(_NEVER, 1.0), DeviationWeights(1.0, _NEVER)


def machine_counts(
    bank: Bank,
    output_kw: Sequence[float],
    weights: DeviationWeights = NEAREST,
    price: float = 0.0,
    shedding: Collection[int] = (),
) -> list[int]:
    """`output_kw` has a value for each interval of the bank's timeline. `price`, in USD per kWh,
    converts a start's cost to output. In the `shedding` intervals, excess output is prohibitive."""
    group, hours = bank.group, bank.timeline.step_hours
    if not group.machines_needed(max(output_kw)):
        return [int(count) for count in bank.must_run.sum(axis=0)]
    weights = weights if has_limits(group) else _EXACT
    wanted, least = [kw / group.machine_kw for kw in output_kw], group.least_load

    uses = (group.uses(network) for network in group.mode.rates)
    full_kw = max(float(group.power_at(Air())), *uses) * group.machine_kw
    start = _START + group.start_usd / (full_kw * max(price, _LEAST_PRICE))

    def extra_power(machines: float, count: int) -> float:
        """The extra power of sharing the output with one more machine, from auxiliaries and
        curve."""
        if group.is_linear or not 0 < machines <= count:
            return 0.0
        kw = group.drawn_kw(machines * group.machine_kw, Air(), np.array([count, count + 1]))
        return float(kw[1] - kw[0]) / full_kw

    def one_more(step: int, machines: float, count: int) -> float:
        saved = min(max(machines - NOISE - count, 0.0), 1.0)
        excess = min(max((count + 1) * least - NOISE - machines, 0.0), least)
        over = _NEVER if step in shedding else weights.over
        running = _RUNNING_HOUR + extra_power(machines, count)
        return hours * (running + over * excess - weights.under * saved)

    return _cheapest_counts(bank, wanted, one_more, start)


def rounded_counts(bank: Bank, wanted: Sequence[float], threshold: float) -> list[int]:
    """Fractions of machines, rounded up from `threshold` as far as the minimum times allow."""

    def one_more(step: int, machines: float, count: int) -> float:
        return threshold - min(max(machines - count, 0.0), 1.0)

    return _cheapest_counts(bank, wanted, one_more, 0.0)


def _cheapest_counts(
    bank: Bank, wanted: Sequence[float], one_more: Callable[[int, float, int], float], start: float
) -> list[int]:
    """`one_more` is the cost of another machine, by interval, machines wanted and those running."""
    group, counts = bank.group, bank.must_run.sum(axis=0).tolist()
    settled = (bank.must_run | bank.cannot_run).tolist()
    for machine in bank.lead_lag_order():
        rows = zip(range(len(wanted)), wanted, counts, settled[machine], strict=True)
        costs = [0.0 if fixed else one_more(step, asked, on) for step, asked, on, fixed in rows]
        if min(costs) < 0:
            for step in _best_run_times(bank, machine, costs, start):
                counts[step] += not settled[machine][step]
    return [group.count * bool(count) for count in counts] if group.runs_together else counts


def _best_run_times(bank: Bank, machine: int, costs: list[float], start_cost: float) -> list[int]:
    """The intervals in which it is best for one machine to run, at these costs."""
    size, run, rest = len(costs), max(bank.run_steps, 1), max(bank.rest_steps, 1)
    # The least cost from each interval on, for a machine that is free to change.
    if_on, if_off = [0.0] * (size + rest + run), [0.0] * (size + rest + run)
    stops, starts = [False] * size, [False] * size
    for step in reversed(range(size)):
        keep, stop = costs[step] + if_on[step + 1], if_off[step + rest]
        wait = if_off[step + 1]
        start = start_cost + sum(costs[step : step + run]) + if_on[step + run]
        if_on[step], stops[step] = min(keep, stop), stop < keep
        if_off[step], starts[step] = min(wait, start), start < wait

    on, step = bank.records[machine].on, 0
    running: list[int] = []
    while step < size and (bank.must_run if on else bank.cannot_run)[machine, step]:
        step += 1
    while step < size:
        changes = stops[step] if on else starts[step]
        on ^= changes
        length = (run if on else rest) if changes else 1
        running += range(step, min(step + length, size)) if on else ()
        step += length
    return running
