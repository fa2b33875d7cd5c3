"""The response of each tested building (equation 1).

log(cooling) = beta * rise / 2 F + theta0 * outdoor + theta1 * weekend + theta2

With set points 2 F apart, `rise / 2 F` is the paper's indicator. Other steps are scaled to 2 F.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from flexibility.errors import FlexibilityError

THERMOSTAT_DAY_RISE_C = 2 * 5 / 9
SATURDAY = 5


def fit_experiments(days: pd.DataFrame, weekdays_only: Collection[str] = ()) -> pd.DataFrame:
    """`days` has `building`, `date`, `cooling` (any unit), `outdoor` and `setpoint` (Celsius).

    Returns, by building: `beta`, `se`, `outdoor_slope` (per Celsius), `r2` and `days`. Days with
    a value missing or without cooling have no logarithm and are left out.
    """
    fits = {
        name: _fit(str(name), rows[usable_days(rows)], name in weekdays_only)
        for name, rows in days.groupby("building", sort=False)
    }
    if not fits:
        raise FlexibilityError("There are no experiment days. Give one row per building and day.")
    return pd.DataFrame.from_dict(fits, orient="index")


def usable_days(days: pd.DataFrame) -> pd.Series:
    return (days["cooling"] > 0) & days[["date", "outdoor", "setpoint"]].notna().all(axis=1)


def raised_days(days: pd.DataFrame) -> dict[str, list[pd.Timestamp]]:
    """The days on which each building ran above its usual set point."""
    raised = days[days["setpoint"] > days.groupby("building")["setpoint"].transform("min")]
    return {str(name): list(rows["date"]) for name, rows in raised.groupby("building")}


def _fit(name: str, days: pd.DataFrame, weekdays_only: bool) -> dict[str, float]:
    if weekdays_only:
        days = days[days["date"].dt.day_of_week < SATURDAY]
    if days["setpoint"].nunique() < 2:
        raise FlexibilityError(
            f'"{name}" has no usable days at two different set points. '
            "Add days at the usual and at the raised one, or remove the building."
        )
    controls = pd.DataFrame(
        {"outdoor": days["outdoor"], "weekend": days["date"].dt.day_of_week >= SATURDAY}
    ).astype(float)
    controls = controls.loc[:, controls.nunique() > 1]
    rise = (days["setpoint"] - days["setpoint"].min()) / THERMOSTAT_DAY_RISE_C
    design = np.column_stack([rise, controls, np.ones(len(days))])
    residual_dof = len(days) - design.shape[1]
    if residual_dof < 2:
        raise FlexibilityError(
            f'"{name}" has only {len(days)} usable days, too few for a standard error. '
            f"Give at least {design.shape[1] + 2}, or remove the building."
        )
    log_cooling = np.log(days["cooling"].to_numpy(float))
    coefficients, _, rank, _ = np.linalg.lstsq(design, log_cooling, rcond=1e-10)
    if rank < design.shape[1]:
        raise FlexibilityError(
            f'The set point of "{name}" changes only with the weekend or the weather, so its '
            "effect cannot be told apart. Add days that alternate the set point."
        )
    unexplained = float(np.sum((log_cooling - design @ coefficients) ** 2))
    total = float(log_cooling.var() * len(days))
    return {
        "beta": coefficients[0],
        "se": np.sqrt(unexplained / residual_dof * np.linalg.inv(design.T @ design)[0, 0]),
        "outdoor_slope": coefficients[1] if "outdoor" in controls else np.nan,
        "r2": 1 - unexplained / total if total > 1e-20 else np.nan,
        "days": len(days),
    }
