"""The paper's steps in order, for one stock of buildings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from flexibility.buildings import tuning
from flexibility.buildings.campus import CampusResponse
from flexibility.buildings.duration import DurationCurves
from flexibility.buildings.ranking import rank_buildings
from flexibility.buildings.similarity import WEIGHT_SETS, feature_space
from flexibility.errors import FlexibilityError
from flexibility.interval import Interval

SENSITIVITY_ALPHAS = (0, 1, 3, 14, math.inf)


@dataclass(frozen=True)
class Stock:
    features: pd.DataFrame
    """One row per building. Its load is `area` (m2) times `intensity` (cooling kWh/m2 a day)."""
    weekdays_only: frozenset[str] = frozenset()
    cost: pd.Series | None = None

    @property
    def is_sized(self) -> bool:
        """Whether `typical_loads` are in kWh a day, and not only relative to each other."""
        return {"area", "intensity"} <= set(self.features)

    def typical_loads(self) -> pd.Series:
        sizes = self.features.filter(["area", "intensity"]).astype(float)
        return sizes.fillna(sizes.mean()).prod(axis=1)


@dataclass(frozen=True)
class SimilaritySettings:
    alpha: float = 3.0
    weight_set: str = "1"
    overrides: Mapping[str, float] = field(default_factory=dict)

    def weights(self, weight_set: str | None = None) -> dict[str, float]:
        name = weight_set or self.weight_set
        if name not in WEIGHT_SETS:
            raise FlexibilityError(f'There are no weights "{name}". Choose uniform, or 1 to 10.')
        return WEIGHT_SETS[name] | dict(self.overrides)

    def response(self, fits: pd.DataFrame, stock: Stock) -> CampusResponse:
        space = feature_space(stock.features, self.weights())
        return CampusResponse.extend(fits, space, self.alpha)


@dataclass(frozen=True)
class BuildingStudy:
    likeness: SimilaritySettings
    feature_weights: dict[str, float]
    buildings: pd.DataFrame
    """Ranked: `beta`, `se`, `tested`, `nearest`, `load`, `saving`, `cost`, `rank`, `chosen`, and
    for the tested ones their fit and `left_out_beta`."""
    reduction: Interval
    """The share shed on the peak day if loads were given, otherwise on a typical day."""
    chosen_reduction: Interval
    validation: pd.DataFrame
    by_alpha: dict[float, Interval]
    by_weights: dict[str, Interval]
    correlations: pd.Series
    curves: DurationCurves | None


def study_buildings(
    fits: pd.DataFrame,
    stock: Stock,
    likeness: SimilaritySettings,
    loads: pd.DataFrame | None = None,
    *,
    tune: bool = False,
    calls: int = 10,
    budget: float | None = None,
) -> BuildingStudy:
    """Without costs in the stock, each building costs one, so the budget counts buildings."""
    response = likeness.response(fits, stock)
    weight_sets = {name: likeness.weights(name) for name in WEIGHT_SETS}
    validation = tuning.leave_one_out(stock.features, fits["beta"], weight_sets)
    if tune:
        if validation.empty:
            raise FlexibilityError(
                f"Tuning takes {tuning.FEWEST_TO_TUNE} tested buildings, and there are "
                f"{len(fits)}. Choose alpha yourself."
            )
        likeness = SimilaritySettings(*tuning.best_setting(validation), likeness.overrides)
        response = likeness.response(fits, stock)
    day = stock.typical_loads() if loads is None else loads.iloc[int(loads.sum(axis=1).argmax())]
    reduction = response.reduction(day)
    buildings = _building_table(response, stock, day, budget)
    space = feature_space(stock.features, likeness.weights())
    buildings["left_out_beta"] = tuning.left_out_betas(space, fits["beta"], likeness.alpha)
    chosen_saving = response.savings(day.where(buildings["chosen"], 0.0).to_frame().T).iloc[0]
    by_alpha = {a: CampusResponse.extend(fits, space, a) for a in SENSITIVITY_ALPHAS}
    by_weights = {n: replace(likeness, weight_set=n).response(fits, stock) for n in WEIGHT_SETS}
    return BuildingStudy(
        likeness,
        {name: likeness.weights().get(name, 1.0) for name in stock.features.columns},
        buildings,
        reduction,
        Interval(*map(float, chosen_saving / day.sum())),
        validation,
        {alpha: variant.reduction(day) for alpha, variant in by_alpha.items()},
        {name: variant.reduction(day) for name, variant in by_weights.items()},
        _correlations(stock.features, 1 - response.beta.map(np.exp)),
        None if loads is None else DurationCurves.of(response, loads, calls),
    )


def _building_table(
    response: CampusResponse, stock: Stock, day: pd.Series, budget: float | None
) -> pd.DataFrame:
    beta = response.beta
    cost = pd.Series(1.0, index=beta.index) if stock.cost is None else stock.cost
    ranked = rank_buildings(day * (1 - beta.map(np.exp)), cost, budget)
    return ranked.assign(
        beta=beta,
        se=response.se,
        tested=ranked.index.isin(response.fits.index),
        nearest=response.weights.idxmax(axis=1),
        load=day,
    ).join(response.fits.drop(columns=["beta", "se"]))


def _correlations(features: pd.DataFrame, reduction: pd.Series) -> pd.Series:
    """Table 5: which features go with a large response."""
    numbers = features.select_dtypes("number")
    return pd.concat([reduction, numbers], axis=1).corr().iloc[1:, 0]
