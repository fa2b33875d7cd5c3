"""Fitting figures through the plant's own model, and choosing them on days left out of the fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from cefctl.commands.calibrate.figures import (
    Figure,
    Refinement,
    power_figure,
    refinements,
    visible_groups,
    with_figures,
)
from cefctl.commands.calibrate.hours import Hours
from controller.calendar import Array, Mask
from controller.plant.equipment import Plant
from controller.plant.learning.regression import Term, robust_fit, spread

FOLDS = 4
_ROUNDS = 4
# A gain counts if it is this many standard errors, and this share of the error and of the power.
_GAIN_SIGMAS, _GAIN_OF_ERROR, _GAIN_OF_POWER = 2.0, 0.02, 0.0005
_METER_PRECISION = 0.001
_OUTLIER_SIGMAS = 5.0

Chosen = frozenset[Refinement]


def _slopes(plant: Plant, hours: Hours, values: dict[Figure, float], drawn_kw: Array) -> Array:
    """For each figure and span, the kW that one more of the figure adds."""
    nudged = (
        (f, with_figures(plant, values | {f: v + 1e-4 * f.prior_sigma})) for f, v in values.items()
    )
    return np.array(
        [(hours.drawn_kw(other) - drawn_kw) / (1e-4 * f.prior_sigma) for f, other in nudged]
    )


def fitted(
    plant: Plant, hours: Hours, figures: Sequence[Figure], used: Mask
) -> dict[Figure, float]:
    """Power is nearly linear in the figures, so a few linear fits in a row find them."""
    values = {figure: figure.prior for figure in figures}
    precision, weights = _METER_PRECISION * abs(hours.measured_kw.mean()), used.astype(float)
    for _ in range(_ROUNDS):
        drawn = hours.drawn_kw(with_figures(plant, values))
        slopes = _slopes(plant, hours, values, drawn)
        rest = hours.measured_kw - drawn + np.array(list(values.values())) @ slopes
        terms = [
            Term(kw, f.prior, f.prior_sigma, f.bounds) for f, kw in zip(values, slopes, strict=True)
        ]
        fit = robust_fit(terms, rest, weights, precision)
        values = dict(zip(values, fit.coefficients, strict=True))
        weights = (used & (np.abs(fit.errors) < _OUTLIER_SIGMAS * fit.sigma)).astype(float)
    return values


def _is_a_machine(plant: Plant) -> bool:
    """The site file refuses a curve by which more output takes less power."""
    curves = (np.array([*group.mode.part_load, (1.0, 1.0)]) for group in plant.groups)
    return all((np.diff(curve.prod(axis=1)) > 0.01).all() for curve in curves)


@dataclass(frozen=True)
class Certainty:
    deviations: dict[Figure, float]
    correlations: Array


class Search:
    """Adds the refinement that helps most until none does, and drops any that became needless."""

    def __init__(self, plant: Plant, hours: Hours) -> None:
        self.plant, self.hours = plant, hours
        self.refinements = list(refinements(plant, hours))
        self.unseen_errors = cache(self._unseen_errors)

    def figures(self, chosen: Chosen) -> list[Figure]:
        more = (figure for one in self.refinements if one in chosen for figure in one.figures)
        return [*map(power_figure, visible_groups(self.plant, self.hours)), *more]

    def values(self, chosen: Chosen) -> dict[Figure, float]:
        return fitted(self.plant, self.hours, self.figures(chosen), self.hours.day >= 0)

    def _unseen_errors(self, chosen: Chosen) -> Array:
        """Each span's, by a fit that left its day out."""
        hours, errors = self.hours, np.zeros(len(self.hours.day))
        for fold in range(FOLDS):
            left_out = hours.day % FOLDS == fold
            values = fitted(self.plant, hours, self.figures(chosen), ~left_out)
            drawn = hours.drawn_kw(with_figures(self.plant, values))
            errors[left_out] = (hours.measured_kw - drawn)[left_out]
        return errors

    def is_better(self, errors: Array, than: Array) -> bool:
        """Hours of one day err together, so the days are what is counted."""
        days, gain = self.hours.day, np.abs(than) - np.abs(errors)
        daily = np.bincount(days, gain) * (days.max() + 1) / len(days)
        return bool(
            gain.mean()
            > max(
                _GAIN_SIGMAS * daily.std(ddof=1) / np.sqrt(len(daily)),
                _GAIN_OF_ERROR * np.abs(than).mean(),
                _GAIN_OF_POWER * self.hours.measured_kw.mean(),
            )
        )

    def _beats(self, chosen: Chosen, other: Chosen) -> bool:
        return self.is_better(self.unseen_errors(chosen), self.unseen_errors(other))

    def _error(self, chosen: Chosen) -> float:
        return float(np.abs(self.unseen_errors(chosen)).mean())

    def _with_one_more(self, chosen: Chosen) -> Iterator[tuple[Refinement, Chosen]]:
        for new in (one for one in self.refinements if one not in chosen):
            wider = frozenset({new, *(old for old in chosen if not new.excludes(old))})
            if _is_a_machine(with_figures(self.plant, self.values(wider))):
                yield new, wider

    def best(self) -> Chosen:
        chosen: Chosen = frozenset()
        while better := [c for _, c in self._with_one_more(chosen) if self._beats(c, chosen)]:
            chosen = min(better, key=self._error)
        for one in self.refinements:
            if one in chosen and not self._beats(chosen, chosen - {one}):
                fewer = chosen - {one}
                chosen = (
                    fewer if _is_a_machine(with_figures(self.plant, self.values(fewer))) else chosen
                )
        return chosen

    def stand_ins(self, chosen: Chosen) -> Iterator[tuple[Refinement, Refinement]]:
        """Pairs of a chosen refinement and another that does as well in its place."""
        for one in (one for one in self.refinements if one in chosen):
            for other, swapped in self._with_one_more(chosen - {one}):
                helps = self._beats(swapped, chosen - {one})
                if other != one and helps and not self._beats(chosen, swapped):
                    yield one, other

    def certainty(self, values: dict[Figure, float]) -> Certainty:
        drawn = self.hours.drawn_kw(with_figures(self.plant, values))
        errors, prior_sigmas = (
            self.hours.measured_kw - drawn,
            np.array([f.prior_sigma for f in values]),
        )
        sigma = max(spread(errors), _METER_PRECISION * abs(self.hours.measured_kw.mean()))
        errors = np.clip(errors, -3 * sigma, 3 * sigma)
        # Errors that persist from span to span say less than their number suggests.
        kept = np.clip(errors[1:] @ errors[:-1] / (len(errors) * sigma**2), 0, 0.95)
        table = _slopes(self.plant, self.hours, values, drawn) * prior_sigmas[:, None] / sigma
        covariance = np.linalg.inv(table @ table.T * (1 - kept) / (1 + kept) + np.eye(len(values)))
        sizes = np.sqrt(np.diag(covariance))
        deviations = dict(zip(values, (sizes * prior_sigmas).tolist(), strict=True))
        return Certainty(deviations, covariance / np.outer(sizes, sizes))
