"""Ridge regression from sums of products, which makes cross-validation nearly free."""

from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dposv

from forecasting.series import Integers
from forecasting.types import Array

FOLDS = 3

_WILD = 2.0


def _products(both: Array, weights: Array) -> Array:
    """`both` has the target as its last column, and may be in single precision, for speed."""
    weighted = both * np.sqrt(weights).astype(both.dtype)[:, None]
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


def robust_ridge(both: Array, weights: Array, penalty: float, folds: Integers) -> Array:
    """Coefficients without each fold in turn, then with all. Wild rows get Huber's weights.

    The target is the last column of `both`, and `folds` is in rising order.
    """
    parts = [slice(*ends) for ends in pairwise(np.searchsorted(folds, np.arange(FOLDS + 1)))]
    products = np.array([_products(both[rows], weights[rows]) for rows in parts])
    first_try = np.append(_solve(products.sum(axis=0), penalty), -1.0)
    misses = np.abs(both @ first_try.astype(both.dtype))
    limit = _WILD * misses.mean() if len(misses) else 0.0
    for fold in range(FOLDS):
        wild = (folds == fold) & (misses > limit)
        products[fold] -= _products(both[wild], weights[wild] * (1 - limit / misses[wild]))
    total = products.sum(axis=0)
    return np.array([_solve(part, penalty) for part in (*(total - products), total)])
