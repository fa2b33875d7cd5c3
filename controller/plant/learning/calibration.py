"""Fitting the site file's machines to the meters.

    power = standing + sum of multiple[group] * rated power(output), the chillers' with a slope in
            the temperature
    made  = sum of multiple[group] * rated supply * output

The site file is the prior, so a group that has hardly run keeps its figures.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from controller.calendar import Array
from controller.plant.equipment import Plant
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.learning.regression import Fit, Term, robust_fit, spread
from controller.plant.machines import Group
from controller.plant.networks import ELECTRICITY
from controller.plant.weather import Air, LinearResponse

# The likely error of a site file's figure, and the limits of what may be learned.
_POWER_SIGMA, POWER_BOUNDS = 0.15, (0.6, 1.8)
_MADE_SIGMA, _MADE_BOUNDS = 0.05, (0.7, 1.15)
_RISE_SIGMA, _RISE_BOUNDS = 0.01, (-0.01, 0.04)
# These are shares of the plant's full power or capacity.
_STANDING_SIGMA, _STANDING_BOUNDS = 0.02, (-0.05, 0.2)
_METER_PRECISION = 0.003


def fit_made(
    plant: Plant, network: str, output_kw: Mapping[str, Array], made_kw: Array, weights: Array
) -> tuple[dict[str, float], Fit]:
    """Fits each group's flow on the network, as a multiple of the site file's figure."""
    suppliers = [group for group in plant.groups if group.mode.rates.get(network)]
    rated = (g.mode.rates[network] * output_kw[g.name] for g in suppliers)
    terms = [Term(kw, 1, _MADE_SIGMA, _MADE_BOUNDS) for kw in rated]
    fit = robust_fit(terms, made_kw, weights, _METER_PRECISION * plant.capacity_kw(network))
    found = zip(suppliers, fit.coefficients, strict=True)
    return {g.name: round(m, 4) for g, m in found if abs(m - 1) > 2 * _METER_PRECISION}, fit


def _above_rating(group: Group, air: Air, by_wet_bulb: bool) -> Array | float:
    """The temperature above the group's rating, or zero if its slope is not learned."""
    weather = group.mode.weather
    if isinstance(weather, LinearResponse):
        return weather.above_rating(air, by_wet_bulb=by_wet_bulb)
    return 0.0


def fit_power(
    plant: Plant,
    output_kw: Mapping[str, Array],
    air: Air,
    power_kw: Array,
    weights: Array,
    running: Mapping[str, Array] | None = None,
) -> tuple[PlantEstimate, Fit]:
    """Estimates only the power. `power_per_made` assumes that `output_kw` was really made."""
    groups, ones = plant.groups, np.ones(len(power_kw))
    full = (plant.full_power_kw + plant.capacity_kw(ELECTRICITY)) or 1.0
    by_wet_bulb = bool(np.isfinite(air.wet_bulb).sum() > 0.8 * np.isfinite(power_kw).sum())
    rated = [g.drawn_kw(output_kw[g.name], air, (running or {}).get(g.name)) for g in groups]
    warmed = [kw * _above_rating(g, air, by_wet_bulb) for g, kw in zip(groups, rated, strict=True)]
    terms = [Term(kw, 1, _POWER_SIGMA, POWER_BOUNDS) for kw in rated]
    terms.append(Term(np.sum(warmed, axis=0), 0, _RISE_SIGMA, _RISE_BOUNDS))
    terms.append(Term(full * ones, 0, _STANDING_SIGMA, _STANDING_BOUNDS))
    measured = power_kw - plant.standing_kw
    # A reading outside these bounds means a broken meter, however many such readings agree.
    least, most = np.sort([bound * np.array(rated) for bound in POWER_BOUNDS], axis=0).sum(axis=1)
    margin = _STANDING_BOUNDS[1] * full
    is_suspect = (weights > 0) & ((measured < least - margin / 2) | (measured > most + margin))
    weights = weights * ~is_suspect
    fit = robust_fit(terms, measured, weights, _METER_PRECISION * full)
    *multiples, rise, standing = fit.coefficients
    used = np.isfinite(fit.errors) & (weights > 0)
    change = (measured - fit.errors - np.sum(rated, axis=0))[used]
    error, suspect_hours = spread(fit.errors[used | is_suspect]), int(is_suspect.sum())
    as_rated = PlantEstimate(error_kw=error, hours=int(used.sum()), suspect_hours=suspect_hours)
    if np.abs(change).max(initial=0) < 2 * _METER_PRECISION * full:
        return as_rated, fit

    names = [group.name for group in groups]
    lately = [
        multiple + rise * warm[used].sum() / max(kw[used].sum(), 1e-3 * full)
        for multiple, warm, kw in zip(multiples, warmed, rated, strict=True)
    ]
    pairs = zip(groups, multiples, strict=True)
    sloped = [m for g, m in pairs if isinstance(g.mode.weather, LinearResponse)]
    estimate = replace(
        as_rated,
        power=dict(zip(names, multiples, strict=True)),
        power_rise_per_c=rise / float(np.mean(sloped or [1.0])),
        by_wet_bulb=by_wet_bulb,
        standing_kw=standing * full,
        power_per_made=dict(zip(names, map(float, lately), strict=True)),
    )
    return estimate, fit
