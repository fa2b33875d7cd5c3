"""The estimate at a step, made afresh from the log of commands and the readings beside it.

Nothing but the log is carried from step to step, so a bad reading is forgotten once it is corrected
or grows old.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from controller.calendar import Array, Mask, Timeline
from controller.plant.learning.calibration import fit_made, fit_power
from controller.plant.learning.command_log import CommandLog
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.learning.evidence import HourlyReadings
from controller.plant.learning.lost_machines import Gap, lost_machines
from controller.plant.learning.regression import Fit, spread
from controller.plant.networks import ELECTRICITY

_HALF_LIFE_HOURS = 72
_SIGMAS = 3.0
# With a balance further out than this share of capacity, the plant did not follow its commands.
_DEVIATION_SHARE = 0.12
# Outputs from the balances carry the level sensors' noise.
_BALANCE_WEIGHT = 0.25


@dataclass(frozen=True)
class Learning:
    evidence: HourlyReadings
    log: CommandLog
    timeline: Timeline
    """The timeline of the evidence's frame."""

    _read: dict[str, dict[str, Array]] = field(default_factory=dict)

    def _logged(self, name: str) -> Array:
        return self.evidence.hourly(self.log.over(name, self.timeline))

    def _by_group(self, name: str) -> dict[str, Array]:
        if name not in self._read:
            groups = self.evidence.plant.groups
            self._read[name] = {g.name: self._logged(f"{name} {g.name}") for g in groups}
        return self._read[name]

    @cached_property
    def _asked_kw(self) -> dict[str, Array]:
        """The output commanded from the machines that were thought to work."""
        return self._by_group("working")

    @cached_property
    def _weights(self) -> Array:
        return 0.5 ** (np.arange(len(self.evidence.power_kw))[::-1] / _HALF_LIFE_HOURS)

    @cached_property
    def _made(self) -> dict[str, tuple[dict[str, float], Fit]]:
        """By network, the fitted multiples of each group's supply, and the fit."""
        plant, balances, found = self.evidence.plant, self.evidence.balances, {}
        for network in plant.served:
            balance = balances[network]
            weights = self._weights * (balance.is_informative & self._is_uncoupled(network))
            multiples, fit = fit_made(plant, network, self._asked_kw, balance.made_kw, weights)
            found[network] = {} if self._ignores_commands(network, fit) else multiples, fit
        return found

    def _ignores_commands(self, network: str, fit: Fit) -> bool:
        """Whether the plant usually does something other than it is commanded."""
        return fit.sigma > _DEVIATION_SHARE * self.evidence.plant.capacity_kw(network)

    def _is_uncoupled(self, network: str) -> Mask:
        """The hours in which no other network's full tank can have cut back a supplier."""
        is_free = np.ones(len(self._weights), dtype=bool)
        for group in self.evidence.plant.suppliers(network):
            for other in {group.network, *group.by_products} - {network, *group.mode.rejects}:
                is_idle = self._asked_kw[group.name] <= 0
                is_free &= is_idle | ~self.evidence.may_be_cut_back(other)
        return is_free

    @cached_property
    def _followed(self) -> Mask:
        """The hours in which the plant had a command, and no balance shows that it deviated."""
        plant = self.evidence.plant
        followed: Mask = np.isfinite(np.sum(list(self._asked_kw.values()), axis=0))
        if plant.generators:
            is_idle = sum(self._asked_kw[group.name] for group in plant.generators) <= 0
            is_raised = self.evidence.reaches(self._logged("held"))
            followed &= is_idle | ~(is_raised | self.evidence.may_be_cut_back(ELECTRICITY))
        for network, (_, fit) in self._made.items():
            recovers = any(g.by_products and not g.is_generator for g in plant.suppliers(network))
            if plant.has_backup(network) and not (plant.tank(network) or recovers):
                continue  # its boilers follow the load whatever they are told
            tolerance = min(_SIGMAS * fit.sigma, _DEVIATION_SHARE * plant.capacity_kw(network))
            followed &= not self._ignores_commands(network, fit)
            has_tank, balance = plant.tank(network) is not None, self.evidence.balances[network]
            rejects = any(network in group.mode.rejects for group in plant.groups)
            followed &= ~((fit.errors < -tolerance) & ~(rejects & balance.may_be_cut_back))
            followed &= ~((fit.errors > tolerance) & ~(has_tank & balance.may_be_overstated))
        return followed

    def estimate(self, out: Mapping[str, int]) -> PlantEstimate:
        """`out` counts each group's machines that are known to be out of service now."""
        evidence, plant, followed = self.evidence, self.evidence.plant, self._followed
        makes = PlantEstimate(supply={n: multiples for n, (multiples, _) in self._made.items()})
        is_needed = (~followed & np.isfinite(evidence.power_kw)).any()
        inferred = evidence.outputs_kw(makes.applied(plant)) if is_needed else self._asked_kw
        outputs = {n: np.where(followed, kw, inferred[n]) for n, kw in self._asked_kw.items()}
        running = {n: np.where(followed, on, 0) for n, on in self._by_group("running").items()}
        # No balance shows what a generator made.
        is_known = followed | ~(evidence.may_have_lost_load | bool(plant.generators))
        weights = self._weights * np.where(followed, 1.0, _BALANCE_WEIGHT) * is_known
        draws, fit = fit_power(plant, outputs, evidence.air, evidence.power_kw, weights, running)
        per_output = draws.power_per_made
        per_made = {g.name: per_output.get(g.name, 1.0) / makes.made(g) for g in plant.groups}
        found = replace(draws, supply=makes.supply, power_per_made=per_made)
        lost: dict[str, int] = {}
        for network in plant.served:
            lost |= self._lost(network, found, fit.sigma, out)
        return replace(found, lost=lost | self._lost_generators(found, fit.sigma, out))

    def _lost_generators(
        self, found: PlantEstimate, sigma: float, out: Mapping[str, int]
    ) -> dict[str, int]:
        evidence = self.evidence
        if not evidence.plant.generators:
            return {}
        plant = found.applied(evidence.plant)
        more = plant.drawn_kw(self._asked_kw, evidence.air) - evidence.power_kw
        gap = Gap(np.where(evidence.may_be_cut_back(ELECTRICITY) & (more < 0), 0.0, more), sigma)
        return lost_machines(plant.generators, self._by_group, gap, gap, out)

    def _lost(
        self, network: str, found: PlantEstimate, power_sigma: float, out: Mapping[str, int]
    ) -> dict[str, int]:
        evidence, fit = self.evidence, self._made[network][1]
        # A backup machine follows the load, so the balance cannot show that it has failed.
        own = (group for group in evidence.plant.suppliers(network) if group.network == network)
        suppliers = [group for group in own if not group.is_backup]
        balance, noise = evidence.balances[network], _SIGMAS * fit.sigma
        was_lost = any(self._by_group("lost")[group.name][-1:].any() for group in suppliers)
        plant, expected = found.applied(evidence.plant), dict(self._asked_kw)
        more = balance.made_kw - plant.made_kw(network, expected)
        # Most steps end here, with nothing lost so far and no shortfall in the last hour.
        if not suppliers or not (was_lost or (more[-1:] < -noise).any()):
            return {}
        # A machine that is cut back because its by-product has nowhere to go has not failed.
        if not (is_free := self._is_uncoupled(network)).all():
            inferred = evidence.outputs_kw(plant, expected)
            for name in (group.name for group in plant.groups if group.by_products):
                asked = expected[name]
                expected[name] = np.where(is_free, asked, np.minimum(asked, inferred[name]))
            more = balance.made_kw - plant.made_kw(network, expected)
        cut_back = balance.may_be_cut_back.copy()
        cut_back[-1:] &= not balance.had_room(~(more < -noise), noise)
        is_excused = np.where(more < 0, cut_back, balance.may_be_overstated)
        power = evidence.power_kw - plant.drawn_kw(expected, evidence.air)
        gaps = Gap(np.where(is_excused, np.nan, more), fit.sigma), Gap(power, power_sigma)
        return lost_machines([plant.group(g.name) for g in suppliers], self._by_group, *gaps, out)

    def plant_error_kw(self) -> float:
        """The error that the plant adds to the campus's in a forecast of the next interval's grid
        load. It allows for the two errors being correlated, as they are in a heat wave."""
        campus = self.evidence.measured("electric") - self._logged("electric")
        expected = self._logged("power")
        plant = np.where(self._followed, self.evidence.power_kw - expected, np.nan)
        known = np.isfinite(campus + plant)
        generated = sum(self._asked_kw[group.name] for group in self.evidence.plant.generators)
        # The peak is set while the plant works hard.
        weights = (self._weights * np.maximum(expected + generated, 0))[known]
        if not weights.sum():
            return 0.0
        campus, plant = (_without_outliers(errors[known]) for errors in (campus, plant))
        added = np.average((campus + plant) ** 2 - campus**2, weights=weights)
        return float(np.sqrt(max(added, 0.0)))


def _without_outliers(errors: Array) -> Array:
    limit = 2 * _SIGMAS * spread(errors)
    return np.clip(errors, -limit, limit)
