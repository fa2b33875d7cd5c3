"""Ridge regression from sums of products, which makes cross-validation nearly free."""

from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dposv

from forecasting.series import Integers
from forecasting.types import Array

FOLDS = 3

_HUBER_THRESHOLD = 2.0


def _products(augmented: Array, weights: Array) -> Array:
    """`augmented` has the target as its last column, and may be in single precision for speed."""
    weighted = augmented * np.sqrt(weights).astype(augmented.dtype)[:, None]
    return np.asarray(weighted.T @ weighted, dtype=np.float64)


def _solve(products: Array, penalty: float) -> Array:
    matrix = products[:-1, :-1].copy()
    matrix.flat[:: len(matrix) + 1] += penalty
    _, solution, failed = dposv(matrix.T, products[:-1, -1], lower=1, overwrite_a=1)
    if failed:  # sums in single precision can leave the matrix just short of positive definite
        matrix = products[:-1, :-1] + penalty * np.eye(len(matrix))
        solution = np.linalg.solve(matrix, products[:-1, -1])
    return np.asarray(solution, dtype=np.float64)


def ridge(terms: Array, target: Array, weights: Array, penalty: float) -> Array:
    return _solve(_products(np.column_stack([terms, target]), weights), penalty)


def robust_ridge(augmented: Array, weights: Array, penalty: float, folds: Integers) -> Array:
    """Returns coefficients with each fold held out, then with none. Outliers get Huber weights.

    The target is the last column of `augmented`, and `folds` is in ascending order.
    """
    parts = [slice(*ends) for ends in pairwise(np.searchsorted(folds, np.arange(FOLDS + 1)))]
    products = np.array([_products(augmented[rows], weights[rows]) for rows in parts])
    first_fit = np.append(_solve(products.sum(axis=0), penalty), -1.0)
    errors = np.abs(augmented @ first_fit.astype(augmented.dtype))
    limit = _HUBER_THRESHOLD * errors.mean() if len(errors) else 0.0
    for fold in range(FOLDS):
        outliers = (folds == fold) & (errors > limit)
        excess = weights[outliers] * (1 - limit / errors[outliers])
        products[fold] -= _products(augmented[outliers], excess)
    total = products.sum(axis=0)
    return np.array([_solve(part, penalty) for part in (*(total - products), total)])
