"""Fits parameters through the plant model, and selects them by cross-validation over days."""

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
# An improvement must exceed this many standard errors, and these shares of error and power.
_GAIN_SIGMAS, _GAIN_OF_ERROR, _GAIN_OF_POWER = 2.0, 0.02, 0.0005
_METER_PRECISION = 0.001
_OUTLIER_SIGMAS = 5.0

Chosen = frozenset[Refinement]
Values = dict[Figure, float]


def _slopes(plant: Plant, hours: Hours, values: Values, drawn_kw: Array) -> Array:
    """The derivative of each span's power with respect to each parameter."""
    steps = {figure: 1e-4 * figure.prior_sigma for figure in values}
    nudged = {f: with_figures(plant, values | {f: values[f] + step}) for f, step in steps.items()}
    return np.array([(hours.drawn_kw(nudged[f]) - drawn_kw) / step for f, step in steps.items()])


def fitted(plant: Plant, hours: Hours, figures: Sequence[Figure], used: Mask) -> Values:
    """Power is nearly linear in the figures, so a few linear fits in a row find them."""
    values = {figure: figure.prior for figure in figures}
    precision, weights = _METER_PRECISION * abs(hours.measured_kw.mean()), used.astype(float)
    for _ in range(_ROUNDS):
        drawn = hours.drawn_kw(with_figures(plant, values))
        slopes = _slopes(plant, hours, values, drawn)
        rest = hours.measured_kw - drawn + np.array(list(values.values())) @ slopes
        pairs = zip(values, slopes, strict=True)
        terms = [Term(kw, f.prior, f.prior_sigma, f.bounds) for f, kw in pairs]
        fit = robust_fit(terms, rest, weights, precision)
        values = dict(zip(values, fit.coefficients, strict=True))
        weights = (used & (np.abs(fit.errors) < _OUTLIER_SIGMAS * fit.sigma)).astype(float)
    return values


@dataclass(frozen=True)
class Uncertainty:
    deviations: Values
    correlations: Array


class Search:
    """Adds the refinement that helps most until none does, and drops any that became needless."""

    def __init__(self, plant: Plant, hours: Hours) -> None:
        self.plant, self.hours = plant, hours
        self.refinements = list(refinements(plant, hours))
        self.held_out_errors = cache(self._held_out_errors)

    def figures(self, chosen: Chosen) -> list[Figure]:
        more = (figure for one in self.refinements if one in chosen for figure in one.figures)
        return [*map(power_figure, visible_groups(self.plant, self.hours)), *more]

    def values(self, chosen: Chosen) -> Values:
        return fitted(self.plant, self.hours, self.figures(chosen), self.hours.day >= 0)

    def _held_out_errors(self, chosen: Chosen) -> Array:
        """Each span's error under a fit that left its day out."""
        hours, errors = self.hours, np.zeros(len(self.hours.day))
        for fold in range(FOLDS):
            left_out = hours.day % FOLDS == fold
            values = fitted(self.plant, hours, self.figures(chosen), ~left_out)
            drawn = hours.drawn_kw(with_figures(self.plant, values))
            errors[left_out] = (hours.measured_kw - drawn)[left_out]
        return errors

    def is_better(self, errors: Array, than: Array) -> bool:
        """Errors within a day are correlated, so significance is tested over days."""
        days, gain = self.hours.day, np.abs(than) - np.abs(errors)
        daily = np.bincount(days, gain) * (days.max() + 1) / len(days)
        noise = _GAIN_SIGMAS * daily.std(ddof=1) / np.sqrt(len(daily))
        of_error = _GAIN_OF_ERROR * np.abs(than).mean()
        of_power = _GAIN_OF_POWER * self.hours.measured_kw.mean()
        return bool(gain.mean() > max(noise, of_error, of_power))

    def _is_physical(self, chosen: Chosen) -> bool:
        """The site file refuses a curve on which more output takes less power."""
        groups = with_figures(self.plant, self.values(chosen)).groups
        curves = (np.array([*group.mode.part_load, (1.0, 1.0)]) for group in groups)
        return all((np.diff(curve.prod(axis=1)) > 0.01).all() for curve in curves)

    def _beats(self, chosen: Chosen, other: Chosen) -> bool:
        return self.is_better(self.held_out_errors(chosen), self.held_out_errors(other))

    def _error(self, chosen: Chosen) -> float:
        return float(np.abs(self.held_out_errors(chosen)).mean())

    def _with_one_more(self, chosen: Chosen) -> Iterator[tuple[Refinement, Chosen]]:
        for new in (one for one in self.refinements if one not in chosen):
            wider = frozenset({new, *(old for old in chosen if not new.excludes(old))})
            if self._is_physical(wider):
                yield new, wider

    def best(self) -> Chosen:
        chosen: Chosen = frozenset()
        while better := [c for _, c in self._with_one_more(chosen) if self._beats(c, chosen)]:
            chosen = min(better, key=self._error)
        for one in self.refinements:
            fewer = chosen - {one}
            if one in chosen and not self._beats(chosen, fewer) and self._is_physical(fewer):
                chosen = fewer
        return chosen

    def alternatives(self, chosen: Chosen) -> Iterator[tuple[Refinement, Refinement]]:
        """Pairs of a chosen refinement and another that does as well in its place."""
        for one in (one for one in self.refinements if one in chosen):
            for other, swapped in self._with_one_more(chosen - {one}):
                helps = self._beats(swapped, chosen - {one})
                if other != one and helps and not self._beats(chosen, swapped):
                    yield one, other

    def uncertainty(self, values: Values) -> Uncertainty:
        drawn = self.hours.drawn_kw(with_figures(self.plant, values))
        errors = self.hours.measured_kw - drawn
        prior_sigmas = np.array([figure.prior_sigma for figure in values])
        sigma = max(spread(errors), _METER_PRECISION * abs(self.hours.measured_kw.mean()))
        errors = np.clip(errors, -3 * sigma, 3 * sigma)
        # Autocorrelated errors carry less information than their number suggests.
        rho = np.clip(errors[1:] @ errors[:-1] / (len(errors) * sigma**2), 0, 0.95)
        table = _slopes(self.plant, self.hours, values, drawn) * prior_sigmas[:, None] / sigma
        covariance = np.linalg.inv(table @ table.T * (1 - rho) / (1 + rho) + np.eye(len(values)))
        sizes = np.sqrt(np.diag(covariance))
        deviations = dict(zip(values, (sizes * prior_sigmas).tolist(), strict=True))
        return Uncertainty(deviations, covariance / np.outer(sizes, sizes))
