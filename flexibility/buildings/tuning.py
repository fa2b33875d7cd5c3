"""Leave-one-out validation of alpha and the feature weights (section 4.1)."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from flexibility.arrays import Floats
from flexibility.buildings.similarity import distances_to, feature_space, similarity

ALPHAS = (*range(11), 12, 14, 16, 20, 25, 32, 40, math.inf)
FEWEST_TO_TUNE = 3


def _distances_to_others(space: pd.DataFrame, tested: pd.Index) -> Floats:
    distances = distances_to(space, tested, tested)
    np.fill_diagonal(distances, np.inf)
    return distances


def left_out_betas(space: pd.DataFrame, beta: pd.Series, alpha: float) -> pd.Series:
    """Each tested building's coefficient, predicted from the others alone."""
    if len(beta) < 2:
        return beta * np.nan
    weights = similarity(_distances_to_others(space, beta.index), alpha)
    return pd.Series(weights @ beta.to_numpy(), index=beta.index)


def leave_one_out(
    features: pd.DataFrame, beta: pd.Series, weight_sets: Mapping[str, Mapping[str, float]]
) -> pd.DataFrame:
    """The RMSE of beta by alpha (rows) and set of weights (columns); empty with too few tests."""
    if len(beta) < FEWEST_TO_TUNE:
        return pd.DataFrame()
    measured = beta.to_numpy()
    errors = {}
    for name, weights in weight_sets.items():
        distances = _distances_to_others(feature_space(features, weights), beta.index)
        misses = [similarity(distances, alpha) @ measured - measured for alpha in ALPHAS]
        errors[name] = np.sqrt(np.mean(np.square(misses), axis=1))
    return pd.DataFrame(errors, index=pd.Index(ALPHAS, name="alpha"))


def best_setting(errors: pd.DataFrame) -> tuple[float, str]:
    """The alpha and weight set with the least error. Ties go to the lowest alpha."""
    row, column = np.unravel_index(errors.to_numpy().round(12).argmin(), errors.shape)
    return float(errors.index[int(row)]), str(errors.columns[int(column)])
