"""Rounds a plan so that whole machines can carry out its first interval.

Solve within the run and rest times that already bind. Settle the committed groups, as `commitment`
describes, and round the others to whole machines. If the plan does not fit those, solve again with
them, so that the tanks and the other groups take up the difference. If that loses load or money,
round the other ways too and keep the best.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from controller.calendar import Timeline
from controller.errors import SolveError
from controller.model.plan import Plan
from controller.model.problem import Problem
from controller.plant.availability import OutputRange
from controller.plant.machines import NOISE, Group
from controller.policy.costing import Costing
from controller.qp.compiled import SolveReport
from controller.staging.bank import Bank, has_limits
from controller.staging.commitment import (
    COMMITTED_HOURS,
    Counts,
    Solved,
    Solver,
    all_modes_kw,
    committed,
    with_counts,
)
from controller.staging.counts import DOWN, NEAREST, UP, DeviationWeights, machine_counts
from controller.staging.modes import Chosen, commands, in_second_modes, shared_out
from controller.staging.records import MachineSetpoint, Records, recorded
from controller.state import State

_LOOKAHEAD_HOURS = 6
# A rounding is accepted if it costs no more than running all machines for this many hours.
_TOLERATED_HOURS = 0.01


@dataclass(frozen=True)
class Staged:
    plan: Plan
    report: SolveReport
    machines: tuple[MachineSetpoint, ...]
    output_kw: Mapping[str, float]


def with_min_times(
    problem: Problem, state: State, records: Records, *, cut_rests: bool = False
) -> Problem:
    """The problem, held to the minimum run and rest times that these records imply."""
    ranges, overrides, late = dict(problem.ranges), state.overrides, state.seconds_in
    for group in filter(has_limits, problem.site.plant.groups):
        bank = Bank(group, records, overrides, problem.timeline, late, cut_rests=cut_rests)
        locked, given = bank.output_range(), ranges[group.name]
        share = group.capacity_share(problem.conditions.air)
        ranges[group.name] = OutputRange(
            np.maximum(share * locked.least_kw, given.least_kw),
            np.minimum(share * locked.most_kw, given.most_kw),
        )
    return replace(problem, ranges=ranges)


def lookahead(problem: Problem) -> Timeline:
    """The start of the timeline, long enough to cover a minimum rest and the run after it."""
    groups = (group for group in problem.site.plant.groups if not group.is_generator)
    longest = max((g.min_run_minutes + g.min_rest_minutes for g in groups), default=0.0)
    steps = int((longest + 60 * _LOOKAHEAD_HOURS) // problem.timeline.step_minutes)
    return replace(problem.timeline, count=min(steps, problem.timeline.count))


def staged_plan(problem: Problem, state: State, records: Records, solve: Solver) -> Staged:
    rounding = _Rounding(problem, state, records, solve)
    solved = solve(with_min_times(problem, state, records))
    if rounding.rest_may_cost_load(solved[0]):
        with suppress(SolveError):
            freed = solve(with_min_times(problem, state, records, cut_rests=True))
            if rounding.unmet_soon(freed[0]) < rounding.unmet_soon(solved[0]) - rounding.noise_kw:
                return _Rounding(problem, state, records, solve, cut_rests=True).best(freed)
    return rounding.best(solved)


class _Rounding:
    def __init__(
        self,
        problem: Problem,
        state: State,
        records: Records,
        solve: Solver,
        cut_rests: bool = False,
    ) -> None:
        self.problem, self.state, self.records, self.solve = problem, state, records, solve
        self.cut_rests, self.soon = cut_rests, lookahead(problem)
        self.banks = [self._bank(group) for group in problem.site.plant.groups]
        self.counts: Counts = {}
        self.costing = Costing(problem, state)
        self.noise_kw = NOISE * max((bank.group.machine_kw for bank in self.banks), default=0.0)

    def _bank(self, group: Group) -> Bank:
        timeline, whole, state = self.soon, self.problem.timeline, self.state
        if group.is_generator:
            hours = max(COMMITTED_HOURS, (group.min_run_minutes + group.min_rest_minutes) / 60)
            timeline = replace(whole, count=min(round(hours / whole.step_hours), whole.count))
        group, late = group.derated(self.problem.conditions.air_at(0)), state.seconds_in
        return Bank(group, self.records, state.overrides, timeline, late, cut_rests=self.cut_rests)

    def _with_min_times(self, records: Records) -> Problem:
        problem = with_min_times(self.problem, self.state, records, cut_rests=self.cut_rests)
        return with_counts(problem, self.counts)

    def unmet_soon(self, plan: Plan) -> float:
        return float(sum(kw[: self.soon.count].sum() for kw in plan.unmet_kw.values()))

    def rest_may_cost_load(self, plan: Plan) -> bool:
        resting = any((bank.cannot_run & ~bank.out).any() for bank in self.banks)
        return resting and self.unmet_soon(plan) > self.noise_kw

    def best(self, solved: Solved) -> Staged:
        if banks := [bank for bank in self.banks if bank.group.is_committed]:
            problem = self._with_min_times(self.records)
            self.counts, solved = committed(problem, solved, banks, self.solve)
        free, tried = solved[0], []
        options: list[tuple[float, Staged]] = []
        for weights in (NEAREST, UP, DOWN):
            chosen = self._choose(free, weights)
            if chosen in tried:
                continue
            tried.append(chosen)
            staged = self._staged(solved, chosen)
            if (tighter := self._problem_to_refit(staged)) is None:
                return staged
            with suppress(SolveError):
                staged = self._staged(self.solve(tighter), chosen)
                options.append((self._cost_usd(staged.plan) - self._cost_usd(free), staged))
                if options[-1][0] <= self._tolerated_usd():
                    break
        if not options:
            return self._staged(solved, self._choose(free, UP))
        return min(options, key=lambda option: option[0])[1]

    def _choose(self, plan: Plan, weights: DeviationWeights) -> Chosen:
        price, running = float(plan.conditions.price.mean()), {}
        now = {name: counts[0] for name, counts in self.counts.items()}
        for bank in (bank for bank in self.banks if bank.group.machines):
            name = bank.group.name
            if not (counts := self.counts.get(name)):
                output = all_modes_kw(self.problem.site.plant, plan, bank.group)[: self.soon.count]
                counts = machine_counts(bank, output.tolist(), weights, price)
                counts[0] = max(counts[0], in_second_modes(self.banks, bank, now))
            running[name] = bank.choose(counts)
        return shared_out(self.banks, running, now)

    def _staged(self, solved: Solved, chosen: Chosen) -> Staged:
        planned = {name: float(kw[0]) for name, kw in solved[0].output_kw.items()}
        return Staged(*solved, *commands(self.banks, chosen, planned))

    def _problem_to_refit(self, staged: Staged) -> Problem | None:
        """The problem with these machines fixed, or None if the plan already fits them."""
        limited = [b.group for b in self.banks if has_limits(b.group) and not b.group.is_committed]
        if not limited:
            return None
        after = recorded(self.records, staged.machines, self.banks[0].moment)
        problem, on = self._with_min_times(after), [m for m in staged.machines if m.on]
        counts, fits = {g.name: sum(m.is_in(g) for m in on) for g in limited}, True
        for group in limited:
            span, planned = problem.ranges[group.name], staged.plan.output_kw[group.name]
            running = sum(machine.group == group.name for machine in on)
            span.most_kw[0] = running * group.machine_kw
            span.least_kw[0] = group.least_load * span.most_kw[0]
            misfit = np.maximum(span.least_kw - planned, planned - span.most_kw)
            fits &= running == counts[group.name]
            fits &= misfit[: self.soon.count].max() <= 10 * NOISE * group.machine_kw
            # With whole machines the power differs from the plan's, unless none runs.
            fits &= group.is_linear or not running
        return None if fits else replace(problem, running=counts)

    def _cost_usd(self, plan: Plan) -> float:
        """The bill, with unmet load and a broken reserve at the policy's prices."""
        problem, cost = self.problem, self.costing.total_usd(plan)
        for network, kw in plan.unmet_kw.items():
            cost += problem.unmet_prices[network] * problem.timeline.step_hours * kw.sum()
        for tank in problem.site.plant.storage:
            wanted = tank.min_kwh + plan.reserve_kwh[tank.name]
            short = np.maximum(wanted - plan.level_kwh[tank.name], 0)
            cost += float(problem.storage[tank.name].shortfall_price @ short)
        return float(cost)

    def _tolerated_usd(self) -> float:
        power_kw = self.problem.site.plant.full_power_kw
        return _TOLERATED_HOURS * power_kw * float(np.abs(self.problem.conditions.price).mean())
