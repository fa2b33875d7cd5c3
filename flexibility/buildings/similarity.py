"""How much each building resembles each tested one (equations 2 to 6)."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from flexibility.arrays import Floats
from flexibility.errors import FlexibilityError

# Table B.6: area, each of the four uses of floor space, intensity, year, peak, surface to volume.
_CANDIDATES = [
    (area, use, *others)
    for use in (0.5, 0.25)
    for area, *others in (
        (1, 2, 1, 1.5, 1),
        (1, 1, 1, 1, 1),
        (1, 1.5, 1.5, 1.5, 1.5),
        (1, 1.5, 1.5, 2, 1),
        (1.5, 1, 1, 2, 1.5),
    )
]
WEIGHT_SETS: dict[str, dict[str, float]] = {"uniform": {}} | {
    str(number): dict.fromkeys(("lab", "classroom", "library", "office"), use)
    | {"area": area, "intensity": intensity, "year": year, "peak": peak, "sa_vol": sa_vol}
    for number, (area, use, intensity, year, peak, sa_vol) in enumerate(_CANDIDATES, start=1)
}


def feature_space(features: pd.DataFrame, weights: Mapping[str, float]) -> pd.DataFrame:
    """Features normalised over the whole stock, times their weights (1 where none is given).

    A missing value counts as the stock's mean. Text is a category: two buildings that differ in
    it are one standard deviation apart.
    """
    axes = [pd.Series(0.0, index=features.index).to_frame()]
    for name, column in features.items():
        if not pd.api.types.is_numeric_dtype(column):
            axis = pd.get_dummies(column, dtype=float) / math.sqrt(2)
        elif column.nunique() > 1:
            axis = ((column - column.mean()) / column.std(ddof=0)).fillna(0).to_frame()
        else:
            continue
        axes.append(axis * weights.get(str(name), 1.0))
    return pd.concat(axes, axis=1, ignore_index=True)


def distances_to(space: pd.DataFrame, tested: pd.Index, rows: pd.Index | None = None) -> Floats:
    """The distances from every building, or only from `rows`, to each tested building."""
    return np.asarray(cdist(space if rows is None else space.loc[rows], space.loc[tested]))


def similarity(distances: Floats, alpha: float) -> Floats:
    """Weights whose rows sum to one. Ties for nearest share equally; infinite distances get 0."""
    if not alpha >= 0:
        raise FlexibilityError(f"Alpha is {alpha}. Choose zero or more, or inf.")
    nearest = distances.min(axis=1, keepdims=True)
    tied = np.isclose(distances, nearest, rtol=1e-12, atol=0)
    closeness = np.divide(nearest, distances, out=np.ones_like(distances), where=~tied)
    scores = np.where(np.isfinite(distances), closeness**alpha, 0.0)
    return np.asarray(scores / scores.sum(axis=1, keepdims=True))
