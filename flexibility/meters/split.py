"""The second stage: one meter's hours, split into base load and HVAC (equations 4 to 6)."""

import math
from dataclasses import dataclass

import numpy as np

from flexibility.arrays import Floats

FIRST_SPLIT_PERCENTILE = 70
FEWEST_READINGS = 48
FEWEST_ON_LINE = 5
MOST_ROUNDS = 100


@dataclass(frozen=True)
class Mode:
    name: str
    sign: int
    """The sign of the slope of load against outdoor temperature."""
    break_c: float

    def degrees(self, outdoor_c: Floats) -> Floats:
        """Degrees past the break temperature. The equipment runs where this is positive."""
        return self.sign * (outdoor_c - self.break_c)

    def potential_kw(self, slope: Floats, outdoor_c: float, change_c: float) -> Floats:
        """Equation 6, using the slope's magnitude. A slope of the wrong sign gives zero."""
        degrees = np.clip(self.degrees(np.array(outdoor_c)), 0, change_c)
        return np.asarray(np.maximum(self.sign * slope, 0) * degrees)


HEATING = Mode("heating", -1, 15.0)
COOLING = Mode("cooling", 1, 18.0)


@dataclass(frozen=True)
class Split:
    """HVAC hours draw `slope * outdoor + intercept` kW, and the others `base`."""

    slope: float = math.nan
    slope_se: float = math.nan
    intercept: float = math.nan
    base: float = math.nan
    hvac_share: float = math.nan
    """The share of the hours past the break temperature in which HVAC runs."""
    rounds: int = 0


def split_load(outdoor_c: Floats, load_kw: Floats) -> Split:
    """Takes the measured hours past the break. The result is NaN if they form no two groups."""
    if len(load_kw) < FEWEST_READINGS:
        return Split()
    centre = float(outdoor_c.mean())
    x, y = outdoor_c - centre, load_kw
    moments = np.array([np.ones(len(x)), x, y, x * x, x * y, y * y])
    threshold = np.percentile(y, FIRST_SPLIT_PERCENTILE)
    hvac = y > threshold if (y > threshold).sum() >= FEWEST_ON_LINE else y >= threshold
    total, sums, split = float(y.sum()), moments @ hvac.astype(float), Split()
    for rounds in range(1, MOST_ROUNDS + 1):
        count, sum_x, sum_y, xx, xy, yy = sums.tolist()
        if not FEWEST_ON_LINE <= count < len(y):
            break
        xx, xy, yy = xx - sum_x**2 / count, xy - sum_x * sum_y / count, yy - sum_y**2 / count
        if xx < 1e-6:
            break
        slope, base = xy / xx, (total - sum_y) / (len(y) - count)
        level = (sum_y - slope * sum_x) / count
        error = math.sqrt(max(yy - slope * xy, 0) / (count - 2) / xx)
        split = Split(slope, error, level - slope * centre, base, count / len(y), rounds)
        before, hvac = hvac, y > slope / 2 * x + (level + base) / 2
        crossed = (before != hvac).nonzero()[0]
        if not len(crossed):
            break
        sums += moments[:, crossed] @ np.where(hvac[crossed], 1.0, -1.0)
    return split
