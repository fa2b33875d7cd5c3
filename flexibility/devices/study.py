"""Every strategy on the same load, scored side by side (section 3.4)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from flexibility.arrays import Floats, step_of
from flexibility.devices import heuristics, optimum
from flexibility.devices.limits import Limits, ShiftBounds
from flexibility.errors import FlexibilityError

OBJECTIVES = {"price": "price", "mismatch": "generation"}
"""Each objective and the column that it needs."""


@dataclass(frozen=True)
class ShiftingStudy:
    limits: Limits
    profiles: pd.DataFrame
    """The input, `minimum`, `maximum`, and the kW of each `OBJECTIVE_STRATEGY`."""
    baseline: dict[str, float]
    scores: dict[str, dict[str, dict[str, float]]]
    """By objective and strategy."""
    hours: float
    hours_left_out: float


def contracted_generation(demand: pd.Series, shapes: pd.DataFrame, wind_share: float) -> pd.Series:
    """`wind` and `solar` shapes, scaled to yield as much energy as the demand takes."""
    known = demand.notna() & shapes.notna().all(axis=1)
    yields = shapes[known].sum()
    yields = yields[yields > 0]
    if yields.empty:
        raise FlexibilityError("The wind and solar shapes are zero or empty. Fill in one of them.")
    shares = pd.Series({"wind": wind_share, "solar": 1 - wind_share}) if len(yields) > 1 else 1.0
    return pd.Series(shapes[yields.index] @ (shares * demand[known].sum() / yields))


def study_shifting(
    series: pd.DataFrame, limits: Limits, portion_kw: float | None = None
) -> ShiftingStudy:
    """`series` has `demand` (kW) and either or both of `price` (per kWh) and `generation` (kW).

    All of it is known in advance: the results bound what a live controller could do.
    """
    step_hours = step_of(series.index) / pd.Timedelta(hours=1)
    known = series.notna().all(axis=1).to_numpy()
    bounds = ShiftBounds.of(series["demand"].to_numpy(float), known, limits, step_hours)
    if not bounds.demand.sum() > 0:
        raise FlexibilityError(
            f"No window of {limits.window_hours:g} hours has a load and a price or generation "
            "throughout. Fill the gaps, or shorten the window."
        )
    portion = portion_kw or float(bounds.demand.max())
    score = partial(_score, series[bounds.known], step_hours)
    baseline = score(bounds.demand[bounds.known])
    profiles = {"minimum": bounds.lowest, "maximum": bounds.highest}
    scores = {}
    for objective in (name for name, column in OBJECTIVES.items() if column in series):
        loads = _strategies(objective, series, bounds, portion)
        scores[objective] = {name: score(load[bounds.known]) for name, load in loads.items()}
        profiles |= {f"{objective}_{name}": load for name, load in loads.items()}
    moved = pd.DataFrame(profiles, index=series.index)[bounds.known]
    hours = float(bounds.known.sum() * step_hours)
    return ShiftingStudy(
        limits, series.join(moved), baseline, scores, hours, len(series) * step_hours - hours
    )


def _strategies(
    objective: str, series: pd.DataFrame, bounds: ShiftBounds, portion_kw: float
) -> dict[str, Floats]:
    if objective == "price":
        penalties = heuristics.penalty(series["price"].to_numpy(float))
        best = partial(optimum.cheapest, bounds, penalties)
    else:
        penalties = heuristics.penalty((series["demand"] - series["generation"]).to_numpy(float))
        best = partial(optimum.best_matched, bounds, series["generation"].to_numpy(float))
    return {
        "moderate": heuristics.moderate(bounds, penalties),
        "extreme": heuristics.extreme(bounds, penalties, portion_kw),
        "optimum": best(rolling=False),
        "rolling_optimum": best(rolling=True),
    }


def _score(series: pd.DataFrame, step_hours: float, load: Floats) -> dict[str, float]:
    demand = series["demand"].to_numpy()
    scores = {
        "energy_kwh": load.sum() * step_hours,
        "shifted_kwh": np.maximum(demand - load, 0).sum() * step_hours,
        "peak_kw": load.max(),
    }
    if "price" in series:
        price = series["price"].to_numpy()
        scores["cost"] = price @ load * step_hours
        scores["saving"] = price @ (demand - load) * step_hours
    if "generation" in series:
        scores["ocef"] = np.minimum(series["generation"].to_numpy(), load).sum() / load.sum()
    return {name: float(value) for name, value in scores.items()}
