"""A kind of load's response: one curve for each hour of the day and change of set point."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from flexibility.arrays import Floats
from flexibility.errors import FlexibilityError
from flexibility.setpoint.population import DeviceKind
from flexibility.setpoint.regression import BREAKS_F, Curve, fit_curve

Basis = Literal["rated", "baseline"]
BASES: tuple[Basis, ...] = ("rated", "baseline")
Key = tuple[int | None, float]
"""The local hour (None for any) and the change in Celsius."""

# 2 F is 1.11 C, which people write as 1.1.
SAME_CHANGE_C = 0.02


@dataclass(frozen=True)
class ResponseModel:
    basis: Basis
    """Whether the model's percentages are of rated or of baseline power."""
    curves: Mapping[Key, Curve]
    cools: bool = True
    outdoors: bool = True
    device_spreads: Mapping[Key, Curve] = field(default_factory=dict)
    device_kw: float | None = None
    """The typical rated power of one device, if the model describes single devices."""

    def predict(self, hour: int, ambient_c: Floats, change_c: float, count: int) -> Floats:
        """Returns two rows, the percent shed and its standard error, for `count` devices.

        Interpolates between zero and the fitted changes. A larger change or unfitted hour is NaN.
        """
        at = hour if any(key[0] == hour for key in self.curves) else None
        changes = sorted((c for h, c in self.curves if h == at and c * change_c > 0), key=abs)
        if not changes or abs(change_c) > abs(changes[-1]) + SAME_CHANGE_C:
            return np.full((2, len(ambient_c)), np.nan)
        knots = np.abs([0.0, *changes])
        shares = [np.interp(abs(change_c), knots, unit) for unit in np.eye(len(knots))[1:]]
        total = np.zeros((2, len(ambient_c)))
        for share, change in zip(shares, changes, strict=True):
            if share:
                total += share * self._at((at, change), ambient_c, count)
        return total

    def _at(self, key: Key, ambient_c: Floats, count: int) -> Floats:
        percent, error = self.curves[key].predict(ambient_c)
        spread: Floats = np.zeros_like(percent)
        if key in self.device_spreads:
            spread = self.device_spreads[key].predict(ambient_c)[0]
        elif self.device_kw is not None:
            # The largest standard deviation that values from 0 to 100% can have at this mean.
            size = np.minimum(np.abs(percent), 100)
            spread = np.sqrt(size * (100 - size))
        return np.array([percent, np.hypot(error, spread / np.sqrt(count))])

    def coefficients(self) -> list[dict[str, Any]]:
        rows = []
        for (hour, change), curve in self.curves.items():
            edges = (curve.range_f[0], *curve.breaks_f, curve.range_f[1])
            for low, high, piece in zip(edges, edges[1:], curve.pieces, strict=False):
                place = {"hour": hour, "change_c": change, "from_f": low, "to_f": high}
                rows.append({"basis": self.basis, **place, **asdict(piece)})
        return rows


def _fit_curves(trials: pd.DataFrame, column: str, outdoors: bool) -> dict[Key, Curve]:
    known = trials[(trials["change_c"] != 0) & np.isfinite(trials[column])]
    known = known.dropna(subset=["ambient_c", "change_c"])
    hours = known["hour"] if "hour" in known else pd.Series(-1, index=known.index)
    curves: dict[Key, Curve] = {}
    for hour, of_hour in known.groupby(hours):
        for _, rows in of_hour.groupby(of_hour["change_c"].round(2)):
            key = (None if hour == -1 else int(str(hour)), round(rows["change_c"].mean(), 6))
            curves[key] = fit_curve(
                rows["ambient_c"].to_numpy(), rows[column].to_numpy(), BREAKS_F if outdoors else ()
            )
    return curves


def fit_simulated(kind: DeviceKind, trials: pd.DataFrame, basis: Basis = "rated") -> ResponseModel:
    """Indoor devices get one straight line, as in the paper."""
    curves = _fit_curves(trials, f"percent_of_{basis}", kind.outdoors)
    if basis == "baseline":
        return ResponseModel(basis, curves, kind.cools, kind.outdoors)
    spreads = _fit_curves(trials, "device_spread", kind.outdoors)
    return ResponseModel(basis, curves, kind.cools, kind.outdoors, spreads, kind.mean_rated_kw)


def fit_events(events: pd.DataFrame, basis: Basis = "baseline") -> ResponseModel:
    """`events` has `ambient_c`, `change_c`, `percent_of_BASIS` and perhaps `hour`, a whole number.

    The load cools if it tends to fall when the set point rises.
    """
    column = f"percent_of_{basis}"
    curves = _fit_curves(events, column, outdoors=True)
    if not curves:
        raise FlexibilityError(
            "No event has a temperature, a change of set point and a response. Fill those in."
        )
    return ResponseModel(basis, curves, bool((events[column] * events["change_c"]).sum() >= 0))
