"""What a few thermostat days do to the capacity that a plant needs (sections 4.3, 5.2 and 5.3)."""

from dataclasses import dataclass

import pandas as pd

from flexibility.buildings.campus import CampusResponse
from flexibility.interval import Interval

GJ_PER_KWH = 0.0036


@dataclass(frozen=True)
class BatteryTerms:
    """Each assumption as a low and a high value. The defaults are the paper's."""

    electricity_per_cooling: tuple[float, float] = (47.39 * GJ_PER_KWH, 69.90 * GJ_PER_KWH)
    usd_per_kwh: tuple[float, float] = (130.0, 140.0)
    discharge_efficiency: tuple[float, float] = (0.92, 1.0)


def equivalent_battery(saved_kwh: float, terms: BatteryTerms) -> dict[str, float]:
    """Sizes a battery that could supply the electricity needed for this much cooling."""
    low, high = (max(saved_kwh, 0.0) * ratio for ratio in terms.electricity_per_cooling)
    return {
        "low_kwh": low,
        "high_kwh": high,
        "low_usd": low / terms.discharge_efficiency[1] * terms.usd_per_kwh[0],
        "high_usd": high / terms.discharge_efficiency[0] * terms.usd_per_kwh[1],
    }


@dataclass(frozen=True)
class DurationCurves:
    days: pd.DataFrame
    """By date, highest first: `before`, `after`, `after_low`, `after_high`, `least_effect`,
    `most_effect`, `rank` within the year, `called` and `must_call`."""
    capacity: float
    """The lowest daily capacity that any number of thermostat days could reach."""

    @classmethod
    def of(cls, response: CampusResponse, loads: pd.DataFrame, calls: int) -> "DurationCurves":
        """Calls the `calls` highest days of each year. `loads` is by date and building."""
        before = loads.sum(axis=1)
        rank = before.groupby(pd.DatetimeIndex(loads.index).year).rank("first", ascending=False)
        called = rank <= calls
        saved = response.savings(loads)
        capacity = float((before - saved["value"].clip(lower=0)).max())
        beta = response.fits["beta"]
        savings: dict[str, pd.Series] = {
            "after": saved["value"],
            "after_low": saved["high"],
            "after_high": saved["low"],
            "least_effect": response.savings_if_untested_had(beta.max(), loads),
            "most_effect": response.savings_if_untested_had(beta.min(), loads),
        }
        days = pd.DataFrame(
            {"before": before, **{name: before - called * kwh for name, kwh in savings.items()}}
        ).assign(rank=rank.astype(int), called=called, must_call=before > capacity)
        return cls(days.sort_values("before", ascending=False, kind="stable"), capacity)

    def peak_reduction(self) -> Interval:
        """The reduction of the peak day's load, which the highest uncalled day may limit."""
        peaks = self.days[["after", "after_high", "after_low"]].max()
        return Interval(*(float(self.days["before"].max() - peak) for peak in peaks))

    def years(self) -> pd.DataFrame:
        return self.days.groupby(pd.DatetimeIndex(self.days.index).year).agg(
            days=("before", "size"),
            peak_before_kwh=("before", "max"),
            peak_after_kwh=("after", "max"),
            peak_after_low_kwh=("after_low", "max"),
            peak_after_high_kwh=("after_high", "max"),
            days_to_call=("must_call", "sum"),
        )
