from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]

LONGEST_BRIDGED_GAP = pd.Timedelta(hours=3)


def step_of(times: pd.Index) -> pd.Timedelta:
    """The most common time step between rows, or an hour if there is only one row."""
    distances = times.to_series().diff().dropna()
    return pd.Timedelta(distances.mode().iloc[0]) if len(distances) else pd.Timedelta(hours=1)


def bridge_short_gaps(series: pd.Series) -> pd.Series:
    """Fills gaps of up to three hours linearly, and leaves longer ones wholly empty."""
    missing = series.isna()
    if not missing.any():
        return series
    gap_rows = missing.groupby((~missing).cumsum()).transform("sum")
    short = gap_rows <= LONGEST_BRIDGED_GAP // step_of(series.index)
    return series.interpolate(limit_area="inside").where(~missing | short)
