"""The whole stock's response, with its delta-method interval (equation 5 and Appendix E)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flexibility.arrays import Floats
from flexibility.buildings.similarity import distances_to, similarity
from flexibility.errors import FlexibilityError
from flexibility.interval import Z_95, Interval


@dataclass(frozen=True)
class CampusResponse:
    fits: pd.DataFrame
    """`beta` and `se` of the tested buildings."""
    weights: pd.DataFrame
    """The weight of each tested building (columns) in each building's estimate (rows)."""

    @classmethod
    def extend(cls, fits: pd.DataFrame, space: pd.DataFrame, alpha: float) -> "CampusResponse":
        """A tested building keeps its own measurement, whatever alpha is."""
        unknown = fits.index.difference(space.index)
        if len(unknown):
            raise FlexibilityError(
                f'"{unknown[0]}" was tested but has no features. '
                "Add a row for it, spelled the same way."
            )
        weights = similarity(distances_to(space, fits.index), alpha)
        weights[space.index.get_indexer(fits.index)] = np.eye(len(fits))
        return cls(fits, pd.DataFrame(weights, index=space.index, columns=fits.index))

    @property
    def beta(self) -> pd.Series:
        return self.weights @ self.fits["beta"]

    @property
    def se(self) -> pd.Series:
        variance: pd.Series = self.weights**2 @ self.fits["se"] ** 2
        return variance**0.5

    def savings(self, loads: pd.DataFrame) -> pd.DataFrame:
        """`value`, `low` and `high` of the load shed, for each row of loads by building.

        The gradient is taken with respect to the tested coefficients, which equals equation E.6
        and needs no covariance matrix of the whole stock.
        """
        before = self._in_order(loads)
        after = before * np.exp(self.beta.to_numpy())
        gradient = after @ self.weights.to_numpy()
        margin = Z_95 * np.sqrt(gradient**2 @ self.fits["se"].to_numpy() ** 2)
        saved = (before - after).sum(axis=1)
        return pd.DataFrame(
            {"value": saved, "low": saved - margin, "high": saved + margin}, index=loads.index
        )

    def reduction(self, loads: pd.Series) -> Interval:
        """The fraction of these buildings' load that is shed."""
        if not loads.sum() > 0:
            raise FlexibilityError("No building has any cooling load. Check the loads and areas.")
        saved = self.savings(loads.to_frame().T).iloc[0] / loads.sum()
        return Interval(*map(float, saved))

    def savings_if_untested_had(self, beta: float, loads: pd.DataFrame) -> pd.Series:
        betas = self.fits["beta"].reindex(self.weights.index, fill_value=beta).to_numpy()
        return pd.Series(self._in_order(loads) @ -np.expm1(betas), loads.index)

    def _in_order(self, loads: pd.DataFrame) -> Floats:
        return loads.reindex(columns=self.weights.index, fill_value=0.0).to_numpy(float)
