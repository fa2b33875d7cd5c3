"""Piecewise lines of response against temperature (equations 7 and 8).

Coefficients are in percent and Fahrenheit, so that they compare with the paper's tables.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from flexibility.arrays import Floats
from flexibility.interval import Z_95

BREAKS_F = (75.0, 95.0)
FEWEST_IN_PIECE = 4
FEWEST_FOR_SLOPE = 3


def celsius(fahrenheit: Floats) -> Floats:
    return (fahrenheit - 32) / 1.8


def fahrenheit(celsius: Floats) -> Floats:
    """Rounded, so that a reading of exactly 75 F is still on the break after two conversions."""
    return np.round(celsius * 1.8 + 32, 6)


@dataclass(frozen=True)
class Piece:
    intercept: float
    slope: float
    r2: float
    error: float = 0.0
    """A prediction's standard error in percentage points, widened by Student's t for few trials."""
    relative_error: float = 0.0
    count: int | None = None


@dataclass(frozen=True)
class Curve:
    pieces: tuple[Piece, ...]
    breaks_f: tuple[float, ...] = ()
    range_f: tuple[float, float] = (-math.inf, math.inf)
    """Beyond the temperatures that it was fitted to, a curve stays level."""

    def predict(self, ambient_c: Floats) -> tuple[Floats, Floats]:
        """Percent, and its standard error."""
        ambient_f = np.clip(fahrenheit(ambient_c), *self.range_f)
        terms = np.array([(p.intercept, p.slope, p.error, p.relative_error) for p in self.pieces])
        intercept, slope, error, relative = terms[_piece_of(ambient_f, self.breaks_f)].T
        percent = intercept + slope * ambient_f
        return percent, np.hypot(error, relative * percent)


def _piece_of(ambient_f: Floats, breaks_f: Sequence[float]) -> NDArray[np.int_]:
    """As in the tables, 75 F belongs to the piece below it and 95 F to the piece above."""
    piece = np.zeros(len(ambient_f), int)
    for at in breaks_f:
        piece += ambient_f >= at if at == BREAKS_F[-1] else ambient_f > at
    return piece


def fit_curve(ambient_c: Floats, percent: Floats, breaks_f: Sequence[float] = BREAKS_F) -> Curve:
    """A break with too few points on either side is dropped."""
    ambient_f = fahrenheit(ambient_c)
    kept: tuple[float, ...] = ()
    for at in breaks_f:
        counts = np.bincount(_piece_of(ambient_f, (*kept, at)), minlength=len(kept) + 2)
        if counts.min() >= FEWEST_IN_PIECE:
            kept = (*kept, at)
    piece = _piece_of(ambient_f, kept)
    pieces = (_fit_piece(ambient_f[piece == n], percent[piece == n]) for n in range(len(kept) + 1))
    return Curve(tuple(pieces), kept, (float(ambient_f.min()), float(ambient_f.max())))


def _fit_piece(ambient_f: Floats, percent: Floats) -> Piece:
    count = len(percent)
    x, y = ambient_f - ambient_f.mean(), percent - percent.mean()
    sloped = count >= FEWEST_FOR_SLOPE and np.ptp(ambient_f) > 0
    slope = float(x @ y / (x @ x)) if sloped else 0.0
    unexplained, total = float(np.sum((y - slope * x) ** 2)), float(y @ y)
    terms = 1 + int(sloped)
    # One event says nothing of the scatter, so its own size stands in for the error.
    variance = unexplained / (count - terms) if count > terms else float(percent[0] ** 2)
    widening = stdtrit(max(count - terms, 1), 0.975) / Z_95
    return Piece(
        intercept=float(percent.mean() - slope * ambient_f.mean()),
        slope=slope,
        r2=1 - unexplained / total if total > 1e-20 else math.nan,
        error=widening * math.sqrt(variance * (1 + terms / count)),
        count=count,
    )
