"""Earlier temperature forecasts, kept in `past` to be compared with the measurements.

Each row holds the forecast issued at that interval's end, for the lead in the column's name.
"""

import numpy as np
import pandas as pd

from forecasting.series import HOUR, column, step_seconds

RECORD_HOURS = {f"outdoor_in_{hours}h": hours for hours in (0, 24, 72, 144)}

AGE_COLUMN = "outdoor_age_h"
"""The hours since the temperature forecast was issued. `ahead` has it only if that is stale."""

TYPICAL_HOURS = np.array([0, 24, 48, 72, 96, 120, 144, 336])
TYPICAL_DEGREES = np.array([1.0, 1.8, 2.0, 2.2, 2.6, 3.1, 3.5, 5.0])
"""The RMS error of the US National Weather Service's daily high. The two ends are assumed."""


def age_hours(ahead: pd.DataFrame) -> float:
    return float(ahead[AGE_COLUMN].iloc[0]) if AGE_COLUMN in ahead.columns else 0.0


def forecasts_to_record(ahead: pd.DataFrame) -> dict[str, float]:
    """The forecasts to record in the last row of `past`. Leads that `ahead` lacks are left out."""
    if age_hours(ahead):  # a stale forecast's errors would make fresh ones look worse
        return {}
    outdoor, step = column(ahead, "outdoor"), step_seconds(ahead)
    rows = {name: hours * HOUR // step for name, hours in RECORD_HOURS.items()}
    return {
        name: float(outdoor[row])
        for name, row in rows.items()
        if row < len(outdoor) and np.isfinite(outdoor[row])
    }
