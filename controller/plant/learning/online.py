"""The estimate at a step, made afresh from the log of commands and the readings beside it.

Nothing but the log is carried from step to step, so a bad reading is forgotten once it is corrected
or grows old.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from controller.calendar import Array, Mask, Timeline
from controller.plant.learning.calibration import fit_made, fit_power
from controller.plant.learning.command_log import CommandLog
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.learning.evidence import Evidence
from controller.plant.learning.lost_machines import Gap, lost_machines
from controller.plant.learning.regression import Fit, spread
from controller.plant.machines import SIDES, Side

_HALF_LIFE_HOURS = 72
_SIGMAS = 3.0
# With a balance further out than this share of capacity, the plant did something else than asked.
_STRAY_SHARE = 0.12
# Outputs from the balances carry the level sensors' noise.
_BALANCE_WEIGHT = 0.25


@dataclass(frozen=True)
class Learning:
    evidence: Evidence
    log: CommandLog
    timeline: Timeline
    """That of the evidence's frame."""

    def _logged(self, name: str) -> Array:
        return self.evidence.hourly(self.log.over(name, self.timeline))

    def _by_group(self, name: str) -> dict[str, Array]:
        return {g.name: self._logged(f"{name} {g.name}") for g in self.evidence.plant.groups}

    @cached_property
    def _asked_kw(self) -> dict[str, Array]:
        """Of the machines that were believed to work."""
        return self._by_group("working")

    @cached_property
    def _weights(self) -> Array:
        return 0.5 ** (np.arange(len(self.evidence.power_kw))[::-1] / _HALF_LIFE_HOURS)

    @cached_property
    def _made(self) -> dict[Side, tuple[dict[str, float], Fit]]:
        plant, balances, found = self.evidence.plant, self.evidence.balances, {}
        for side in filter(plant.capacity_kw, SIDES):
            # Heat recovery that one tank cuts back is missing from the other's balance too.
            is_telling = balances[side].is_telling & self._recovery_is_free(side)
            weights = self._weights * is_telling
            multiples, fit = fit_made(plant, side, self._asked_kw, balances[side].made_kw, weights)
            found[side] = {} if self._strays(side, fit) else multiples, fit
        return found

    def _strays(self, side: Side, fit: Fit) -> bool:
        """Whether the plant, as a rule, does something else than it is asked."""
        return fit.sigma > _STRAY_SHARE * self.evidence.plant.capacity_kw(side)

    def _recovery_is_free(self, side: Side) -> Mask:
        other = self.evidence.balances["heating" if side == "cooling" else "cooling"]
        groups = self.evidence.plant.of_kind("hrc")
        bound = [g for g in groups if side == "heating" or not g.rejects_heat]
        asked = sum((self._asked_kw[group.name] for group in bound), 0 * self._weights)
        return ~other.may_be_cut_back | (asked <= 0)

    @cached_property
    def _followed(self) -> Mask:
        """Where the plant was told something, and no balance says that it did otherwise."""
        plant = self.evidence.plant
        followed: Mask = np.isfinite(np.sum(list(self._asked_kw.values()), axis=0))
        for side, (_, fit) in self._made.items():
            tolerance = min(_SIGMAS * fit.sigma, _STRAY_SHARE * plant.capacity_kw(side))
            followed &= not self._strays(side, fit)
            has_tank, balance = plant.tank(side) is not None, self.evidence.balances[side]
            rejects = side == "heating" and any(group.rejects_heat for group in plant.groups)
            followed &= ~((fit.errors < -tolerance) & ~(rejects & balance.may_be_cut_back))
            followed &= ~((fit.errors > tolerance) & ~(has_tank & balance.may_be_overstated))
        return followed

    def estimate(self, out: Mapping[str, int]) -> PlantEstimate:
        """`out` counts each group's machines that are known to be out of service now."""
        evidence, plant, followed = self.evidence, self.evidence.plant, self._followed
        made = {side: multiples for side, (multiples, _) in self._made.items()}
        makes = PlantEstimate(cooling=made.get("cooling", {}), heating=made.get("heating", {}))
        inferred = evidence.outputs_kw(makes.applied(plant))
        outputs = {n: np.where(followed, kw, inferred[n]) for n, kw in self._asked_kw.items()}
        running = {
            n: np.where(followed, count, 0) for n, count in self._by_group("running").items()
        }
        is_known = followed | ~(
            evidence.balances["cooling"].may_be_overstated & bool(plant.cold_tank)
        )
        weights = self._weights * np.where(followed, 1.0, _BALANCE_WEIGHT) * is_known
        draws, fit = fit_power(plant, outputs, evidence.air, evidence.power_kw, weights, running)
        per_made = {
            g.name: draws.power_per_made.get(g.name, 1.0) / made[g.side].get(g.name, 1.0)
            for g in plant.groups
        }
        found = replace(
            draws, cooling=makes.cooling, heating=makes.heating, power_per_made=per_made
        )
        return replace(found, lost=self._lost(found, fit.sigma, out))

    def _lost(
        self, found: PlantEstimate, power_sigma: float, out: Mapping[str, int]
    ) -> dict[str, int]:
        if "cooling" not in self._made:
            return {}
        evidence, fit = self.evidence, self._made["cooling"][1]
        plant, balances = found.applied(evidence.plant), evidence.balances
        # Heat recovery gives way to a full hot tank, and that is no fault.
        inferred, is_free = evidence.outputs_kw(plant), self._recovery_is_free("cooling")
        expected = dict(self._asked_kw)
        for group in plant.of_kind("hrc"):
            asked = expected[group.name]
            expected[group.name] = np.where(is_free, asked, np.minimum(asked, inferred[group.name]))
        cooling = balances["cooling"]
        more = cooling.made_kw - sum(g.supplies("cooling") * expected[g.name] for g in plant.groups)
        cut_back, noise = cooling.may_be_cut_back.copy(), _SIGMAS * fit.sigma
        cut_back[-1:] &= not cooling.had_room(~(more < -noise), noise)
        is_excused = np.where(more < 0, cut_back, cooling.may_be_overstated)
        power = evidence.power_kw - plant.drawn_kw(expected, evidence.air)
        gaps = Gap(np.where(is_excused, np.nan, more), fit.sigma), Gap(power, power_sigma)
        return lost_machines(plant, self._by_group, *gaps, out)

    def plant_error_kw(self) -> float:
        """The deviation that the plant adds to the campus's, in a forecast of the next interval's
        grid load. The two tend to err together in a heat wave, and that is counted."""
        campus = self.evidence.measured("electric") - self._logged("electric")
        expected = self._logged("power")
        plant = np.where(self._followed, self.evidence.power_kw - expected, np.nan)
        known = np.isfinite(campus + plant)
        # The peak is set while the plant works hard.
        weights = (self._weights * np.maximum(expected, 0))[known]
        if not weights.sum():
            return 0.0
        campus, plant = (_without_outliers(errors[known]) for errors in (campus, plant))
        added = np.average((campus + plant) ** 2 - campus**2, weights=weights)
        return float(np.sqrt(max(added, 0.0)))


def _without_outliers(errors: Array) -> Array:
    limit = 2 * _SIGMAS * spread(errors)
    return np.clip(errors, -limit, limit)
