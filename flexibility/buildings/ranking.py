"""Which buildings to equip first (section 5.1)."""

import math

import numpy as np
import pandas as pd


def rank_buildings(saving: pd.Series, cost: pd.Series, budget: float | None) -> pd.DataFrame:
    """Ranks by saving per cost. A building that exceeds the remaining budget is skipped."""
    table = pd.DataFrame({"saving": saving, "cost": cost})
    ratio = (table["saving"] / table["cost"]).fillna(0.0)
    table = table.iloc[np.lexsort((-table["saving"].to_numpy(), -ratio.to_numpy()))]
    left = math.inf if budget is None else budget
    chosen = []
    for saves, costs in table.itertuples(index=False):
        chosen.append(saves > 0 and costs <= left + 1e-9)
        left -= costs * chosen[-1]
    return table.assign(rank=np.arange(1, len(table) + 1), chosen=chosen)
