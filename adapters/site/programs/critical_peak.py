"""`[programs.critical_peak]`"""

from typing import Self

from pydantic import model_validator

from adapters.site.fields import MinuteOfDay
from adapters.site.programs.keys import NameKeys, NoticeKeys, Surcharge
from adapters.site.schedules import Day
from controller.errors import InputError
from controller.market.programs.critical_peak.program import CriticalPeak


class CriticalPeakSection(NameKeys, NoticeKeys):
    surcharge: Surcharge
    """Added to the tariff's price."""
    dates: tuple[Day, ...] = ()
    """Days that have already been called. Other days arrive as events."""
    hours: tuple[MinuteOfDay, MinuteOfDay] = (16 * 60, 21 * 60)
    """The hours in which the surcharge applies on those dates."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.hours[0] >= self.hours[1]:
            raise InputError('hours needs the earlier time first, like ["16:00", "21:00"]')
        return self

    def program(self, name: str) -> CriticalPeak:
        notice = self.notice_rule()
        return CriticalPeak(self.surcharge, self.hours, self.dates, name=name, notice=notice)
