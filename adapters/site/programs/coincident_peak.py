"""`[programs.coincident_peak]`"""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from adapters.site.fields import Count, DemandPrice, Share
from adapters.site.programs.keys import NameKeys, with_preset
from adapters.site.schedules import Holidays, WindowSection
from controller.market.programs.coincident_peak.program import CoincidentPeak
from controller.market.programs.coincident_peak.seasons import PeakRules
from controller.market.tariff.periods import Period

_SUMMER = ["jun", "jul", "aug", "sep"]
_PRESETS: dict[str, dict[str, Any]] = {
    "ercot-4cp": {"months": _SUMMER, "peaks": 1, "per": "month", "peak_minutes": 15},
    "pjm-5cp": {"months": _SUMMER, "peaks": 5, "per": "season"},
}


class CoincidentPeakSection(NameKeys, WindowSection):
    preset: Literal["ercot-4cp", "pjm-5cp"] | None = None
    """June to September: each month's highest quarter hour, or the five highest days' top hours."""
    charge: Annotated[DemandPrice, Field(gt=0)]
    """The yearly charge on the site's mean load during the year's peaks."""
    peaks: Annotated[Count, Field(le=20)] = PeakRules.count
    """The number of peaks. Each is on a different day, within `hours`, `days` and `months`."""
    per: Literal["month", "season"] = "month"
    peak_minutes: Literal[15, 30, 60] = 60
    holidays: Holidays = ()
    least_chance: Share = CoincidentPeak.least_chance
    """No load is shed in an hour less likely to be a peak. Higher sheds less but misses more."""

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        return with_preset(given, _PRESETS)

    def program(self, name: str) -> CoincidentPeak:
        period, is_monthly = Period(self.windows(), self.holidays), self.per == "month"
        rules = PeakRules(period, self.peaks, is_monthly, self.peak_minutes)
        in_a_year = self.peaks * (len(set(self.months)) if is_monthly else 1)
        return CoincidentPeak(self.charge / in_a_year, rules, self.least_chance, name=name)
