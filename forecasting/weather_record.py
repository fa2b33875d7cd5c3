"""What a temperature forecast said, kept in `past` to be compared with what then happened.

Each column's row holds what was forecast, at that interval's end, for so many hours later.
"""

import numpy as np
import pandas as pd

from forecasting.series import HOUR, column, step_seconds

RECORD_HOURS = {f"outdoor_in_{hours}h": hours for hours in (0, 24, 72, 144)}

AGE_COLUMN = "outdoor_age_h"
"""In `ahead`, only if its temperature forecast has grown old: the hours since it was issued."""

TYPICAL_HOURS = np.array([0, 24, 48, 72, 96, 120, 144, 336])
TYPICAL_DEGREES = np.array([1.0, 1.8, 2.0, 2.2, 2.6, 3.1, 3.5, 5.0])
"""The RMS error of the US National Weather Service's daily high. The two ends are assumed."""


def age_hours(ahead: pd.DataFrame) -> float:
    """Zero unless the forecast has grown old."""
    return float(ahead[AGE_COLUMN].iloc[0]) if AGE_COLUMN in ahead.columns else 0.0


def foretold(ahead: pd.DataFrame) -> dict[str, float]:
    """The values for the last row of `past`. What `ahead` does not say is left out."""
    if age_hours(ahead):  # its errors would be held against the fresh forecasts that follow
        return {}
    outdoor, step = column(ahead, "outdoor"), step_seconds(ahead)
    rows = {name: hours * HOUR // step for name, hours in RECORD_HOURS.items()}
    return {
        name: float(outdoor[row])
        for name, row in rows.items()
        if row < len(outdoor) and np.isfinite(outdoor[row])
    }
