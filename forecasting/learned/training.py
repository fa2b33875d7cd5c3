"""Fitting one load's model to its history."""

from dataclasses import replace
from itertools import pairwise
from typing import cast

import numpy as np

from forecasting.learned.air import Air
from forecasting.learned.clock import Days
from forecasting.learned.error_model import (
    ErrorModel,
    ErrorModels,
    fit_error_model,
    root_mean_square,
)
from forecasting.learned.features import PRIOR_ERROR_SLOPES, FeatureRows, Features
from forecasting.learned.fit import LoadFit, error_inputs, forecast_logs, prior_sigma
from forecasting.learned.ridge import FOLDS, robust_ridge
from forecasting.learned.scales import Scales, Weather, measure_scales
from forecasting.series import Integers
from forecasting.types import Array

_LEAD_EDGES_HOURS = (1, 2, 4, 7, 12, 18, 24, 40, 72, 168)
_MOST_ROWS = 5000
_MOST_PATHS = 120
_PENALTY_PER_HOUR = 12.0
_ERROR_HALF_LIFE_DAYS = 120
_TARGET_HARMONICS = 5
_GOLDEN = (5**0.5 - 1) / 2


def _folds(targets: Integers, days: Days) -> Integers:
    """Folds are blocks of up to four weeks, because errors stay correlated for days."""
    return targets // (days.per_day * min(max(len(days.types) // 4, 1), 28)) % FOLDS


def _thinned(issues: Integers, most: int) -> Integers:
    """Subsamples by the golden ratio, which has no period that could align with the day."""
    return issues[np.arange(len(issues)) * _GOLDEN % 1.0 * len(issues) < most]


def _recency(rows: Integers, days: Days) -> Array:
    return np.asarray(0.5 ** ((len(days) - rows) / days.per_day / _ERROR_HALF_LIFE_DAYS))


def _penalty(first: int, end: int, days: Days) -> float:
    """Distant leads and short histories hold less evidence than their rows suggest."""
    hours = min((first + end + 1) / 2 * 24 / days.per_day, 96)
    return float(_PENALTY_PER_HOUR * hours * (365 / len(days.types)) ** 0.5)


def _design(rows: FeatureRows, harmonics: int, target: Array) -> Array:
    """The design matrix: every feature times each of the first harmonics, then the target."""
    design = np.empty((rows.features.shape[1] * harmonics + 1, len(target)), dtype=np.float32)
    features = rows.features.T.astype(np.float32, order="C")
    for k in range(harmonics):
        np.multiply(features, rows.harmonics[:, k].astype(np.float32), out=design[k:-1:harmonics])
    design[-1] = target
    return cast(Array, design.T)


def _fit_group(
    features: Features, usable: Integers, days: Days, scales: Scales, first: int, end: int
) -> tuple[Array, ErrorModel]:
    """Fits the coefficients and error model for leads from `first` to before `end`, in steps."""
    issues = _thinned(usable, _MOST_ROWS // (1 if first < days.per_day else 2))
    hours_each = max(len(usable), 1) / max(len(issues), 1) * 24 / days.per_day
    targets = issues + first + (np.arange(len(issues)) * 2**0.5 % 1 * (end - first)).astype(int)
    seen = targets < len(days)
    seen[seen] = np.isfinite(features.logs[targets[seen]])
    order = np.argsort(_folds(targets[seen], days), kind="stable")
    issues, targets = issues[seen][order], targets[seen][order]
    rows, folds = features.rows(issues, targets), _folds(targets, days)
    truth = features.logs[targets]
    # Beyond a day, the hour of issue no longer matters.
    harmonics = rows.harmonics.shape[1] if first < days.per_day else _TARGET_HARMONICS
    design = _design(rows, harmonics, (truth - rows.baseline) / scales.departure)
    # Weight high loads more, because the same log error is more kW there.
    weights = hours_each * np.exp(1.5 * (rows.baseline - scales.level).clip(-1, 1))
    fitted = robust_ridge(design, weights, _penalty(first, end, days), folds)
    left_out = (design[:, :-1] @ fitted.T.astype(design.dtype))[np.arange(len(folds)), folds]
    logs = forecast_logs(rows.baseline, left_out, scales)
    errors = scales.to_kw(truth) - scales.to_kw(logs)
    errors /= prior_sigma(logs, targets - issues, days, scales)
    evidence = hours_each * _recency(issues, days)
    model = fit_error_model(errors, error_inputs(rows, logs), evidence, PRIOR_ERROR_SLOPES)
    unused = (0, 0), (0, 0), (0, rows.harmonics.shape[1] - harmonics)
    return np.pad(fitted.reshape(len(fitted), -1, harmonics), unused), model


def _persistence(fit: LoadFit, features: Features, usable: Integers, days: Days) -> Array:
    """Measures `LoadFit.persistence` on week-long forecasts, since hourly errors are correlated."""
    leads = np.arange(days.rows(_LEAD_EDGES_HOURS[-1]))
    starts = _thinned(usable, _MOST_PATHS * 24 // max(days.per_day, 24))
    folds = _folds(starts + days.per_day, days)
    shares = np.full((len(starts), len(leads)), np.nan)
    for fold in np.unique(folds):
        issues = starts[folds == fold]
        wanted = issues[:, None] + leads
        targets = np.minimum(wanted, len(days) - 1).ravel()
        origins = np.repeat(issues, len(leads))
        rows = features.rows(origins, targets)
        mean, sigma, _, _ = fit.evaluate(rows, targets - origins, days, fold)
        errors = (fit.scales.to_kw(features.logs[targets]) - mean).reshape(wanted.shape)
        known = np.isfinite(errors) & (wanted < len(days))
        sigma = sigma.reshape(wanted.shape)
        summed = np.cumsum(np.where(known, errors.clip(-8 * sigma, 8 * sigma), 0.0), axis=1)
        scale = np.cumsum(np.where(known, sigma, 0.0), axis=1)
        shares[folds == fold] = summed / np.where(known, scale, np.nan)
    weights = _recency(starts, days) * len(usable) / max(len(starts), 1) / days.per_day
    return root_mean_square(shares, weights, prior=0.8, prior_weight=2.0)


def fit_load(load: Array, air: Air, weather: Weather, size_of_mean: float) -> LoadFit:
    days = air.days
    scales = measure_scales(load, air, weather, size_of_mean)
    features = Features(load, air, scales, weather)
    known = np.flatnonzero(np.isfinite(load[:-1]))
    usable = known[known >= np.isfinite(load).argmax() + days.per_day] + 1
    edges = sorted({0, 1, *(days.rows(hours) for hours in _LEAD_EDGES_HOURS)})
    groups = [_fit_group(features, usable, days, scales, *span) for span in pairwise(edges)]
    coefficients = np.stack([group[0] for group in groups], axis=2)
    errors, days_seen = ErrorModels([group[1] for group in groups]), len(known) / days.per_day
    inner, humid = np.array(edges[1:-1]), air.wet_bulb is not None
    fit = LoadFit(scales, weather, inner, coefficients, errors, np.ones(1), days_seen, humid)
    return replace(fit, persistence=_persistence(fit, features, usable, days))
