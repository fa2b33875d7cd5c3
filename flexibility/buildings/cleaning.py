"""From raw meter readings to a complete daily load for every building (Appendix A)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from flexibility.arrays import bridge_short_gaps, step_of
from flexibility.errors import FlexibilityError

OUTLIER_MULTIPLE = 3
FEWEST_TO_FIT = 7
FOREST_SAMPLE = 5_000
MEASURED = ("plant", "outdoor")
DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class CoolingReadings:
    """Cooling in kWh per interval, on one regular index: local times, or plain dates."""

    buildings: pd.DataFrame
    plant: pd.Series | None = None
    outdoor: pd.Series | None = None


@dataclass(frozen=True)
class DailyLoads:
    loads: pd.DataFrame
    """kWh by local date and building."""
    repairs: dict[str, float] = field(default_factory=dict)
    unmetered: tuple[str, ...] = ()


def daily_loads(
    readings: CoolingReadings,
    typical: pd.Series,
    curtailed: Collection[pd.Timestamp] = (),
    raised: Mapping[str, Collection[pd.Timestamp]] | None = None,
) -> DailyLoads:
    """A building without a meter follows the metered ones, in proportion to its `typical` load.

    Readings of `curtailed` days, and of a building's `raised` days, are replaced by estimates.
    """
    times = pd.DatetimeIndex(readings.buildings.index)
    dates = times.tz_localize(None).normalize()
    if outside := [day for day in curtailed if day not in dates]:
        raise FlexibilityError(
            f"The curtailed day {outside[0]:%Y-%m-%d} is not among the loads. Check the date."
        )
    repairs = dict.fromkeys(("discarded", "interpolated", "set_aside", "predicted"), 0.0)
    plant = None if readings.plant is None else _clean(readings.plant, repairs)
    predictors = _predictors(times, plant, readings.outdoor)
    if plant is not None:
        plant = _plant_days(plant, readings.outdoor, dates, curtailed, repairs)
        rows = dates.isin(curtailed)
        totals = predictors["plant"].groupby(dates).transform("sum").replace(0, np.nan)[rows]
        predictors.loc[rows, "plant"] *= plant.reindex(dates[rows]).to_numpy() / totals
    metered, estimated_kwh = {}, 0.0
    for name, raw in readings.buildings.items():
        unusual = dates.isin([*curtailed, *(raised or {}).get(str(name), ())])
        known = _clean(raw, repairs).mask(unusual)
        if known.count() >= min(FEWEST_TO_FIT, len(known)):
            filled = _fill_by_forest(known, predictors)
            metered[name] = filled.groupby(dates).sum()
            estimated_kwh += filled[known.isna()].sum()
            repairs["set_aside"] += raw[unusual].count()
            repairs["predicted"] += known.isna().sum()
    loads = pd.DataFrame(metered, index=dates.unique())
    if metered_kwh := loads.to_numpy().sum():
        repairs["predicted_share"] = estimated_kwh / metered_kwh
    loads = _scaled_to_plant(_with_unmetered(loads, typical, plant is not None), plant, repairs)
    # Days with no measurement at all, such as a winter between two summers, are dropped.
    measured = readings.buildings.notna().any(axis=1)
    measured |= predictors.filter(MEASURED).notna().any(axis=1)
    kept = _whole_days(times).intersection(dates[measured])
    loads = loads.loc[loads.index.isin(kept)].dropna()
    if not loads.to_numpy().sum() > 0:
        raise FlexibilityError("No whole day has a cooling load. Give at least one full day.")
    repairs["days_left_out"] = dates.nunique() - len(loads)
    return DailyLoads(loads, repairs, tuple(typical.index.difference(pd.Index(list(metered)))))


def _clean(raw: pd.Series, repairs: dict[str, float]) -> pd.Series:
    # The percentile ignores zeros, or a meter that is nearly always off would lose every reading.
    limit = OUTLIER_MULTIPLE * raw[raw > 0].quantile(0.99, interpolation="lower")
    plausible = raw.mask((raw < 0) | (raw > limit))
    bridged = bridge_short_gaps(plausible)
    repairs["discarded"] += raw.count() - plausible.count()
    repairs["interpolated"] += bridged.count() - plausible.count()
    return bridged


def _whole_days(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    step = step_of(times)
    beyond = pd.DatetimeIndex([times[0] - step, times[-1] + step]).tz_localize(None).normalize()
    return pd.DatetimeIndex(times.tz_localize(None).normalize().difference(beyond))


def _plant_days(
    plant: pd.Series,
    outdoor: pd.Series | None,
    dates: pd.DatetimeIndex,
    curtailed: Collection[pd.Timestamp],
    repairs: dict[str, float],
) -> pd.Series:
    """The plant's daily totals. Equation A.1 estimates curtailed days and gaps from the weather."""
    plant = plant.mask(dates.isin(curtailed))
    whole = dates.unique().isin(_whole_days(pd.DatetimeIndex(plant.index)))
    daily = plant.groupby(dates).sum(skipna=False).where(whole)
    if outdoor is None:
        return daily
    weather = outdoor.groupby(dates).mean()
    known = daily.notna() & weather.notna()
    if known.sum() < FEWEST_TO_FIT or weather[known].nunique() < 2:
        return daily
    slope, intercept = np.polyfit(weather[known], daily[known], 1)
    usual = plant.groupby(pd.DatetimeIndex(plant.index).hour).transform("mean")
    hidden = usual.where(plant.isna()).groupby(dates).sum() / usual.groupby(dates).sum()
    estimate = plant.groupby(dates).sum() + hidden * (intercept + slope * weather).clip(lower=0)
    filled = daily.fillna(estimate[whole])
    repairs["plant_days_from_weather"] = filled.count() - daily.count()
    return filled


def _predictors(
    times: pd.DatetimeIndex, plant: pd.Series | None, outdoor: pd.Series | None
) -> pd.DataFrame:
    """Trees can isolate any year, month or hour, so these need no indicator columns."""
    calendar = {"year": times.year, "month": times.month, "hour": times.hour}
    measured = dict(zip(MEASURED, (plant, outdoor), strict=True))
    return pd.DataFrame(
        {**calendar, "weekend": times.day_of_week >= 5}
        | {name: series for name, series in measured.items() if series is not None},
        index=times,
    ).astype(float)


def _fill_by_forest(known: pd.Series, predictors: pd.DataFrame) -> pd.Series:
    missing = known.isna()
    if not missing.any():
        return known
    from sklearn.ensemble import RandomForestRegressor  # a second to import, and seldom needed

    forest = RandomForestRegressor(
        30, min_samples_leaf=2, max_samples=min(known.count(), FOREST_SAMPLE), random_state=0
    ).fit(predictors[~missing], known[~missing])
    return known.fillna(pd.Series(forest.predict(predictors[missing]), known.index[missing]))


def _with_unmetered(metered: pd.DataFrame, typical: pd.Series, has_plant: bool) -> pd.DataFrame:
    if metered.columns.empty and not has_plant:
        raise FlexibilityError(
            "No meter has enough readings. Give a week of them, or the plant's total cooling."
        )
    reference = typical[metered.columns].sum()
    level = metered.sum(axis=1) / reference if reference > 0 else np.ones(len(metered))
    others = typical.drop(metered.columns)
    estimated = pd.DataFrame(np.outer(level, others), metered.index, others.index)
    return pd.concat([metered, estimated], axis=1)[typical.index]


def _scaled_to_plant(
    loads: pd.DataFrame, plant: pd.Series | None, repairs: dict[str, float]
) -> pd.DataFrame:
    if plant is None:
        return loads
    factor = plant / loads.sum(axis=1).replace(0, np.nan)
    if "predicted_share" in repairs:
        repairs |= {"scale_mean": factor.mean(), "scale_sd": factor.std()}
        factor = factor.fillna(factor.mean())
    return loads.mul(factor, axis=0)
