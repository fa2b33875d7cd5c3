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
    """On top of the tariff's price."""
    dates: tuple[Day, ...] = ()
    """Days that were called. Others come as events."""
    hours: tuple[MinuteOfDay, MinuteOfDay] = (16 * 60, 21 * 60)
    """On those dates."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.hours[0] >= self.hours[1]:
            raise InputError('hours needs the earlier time first, like ["16:00", "21:00"]')
        return self

    def program(self, name: str) -> CriticalPeak:
        return CriticalPeak(
            self.surcharge, self.hours, self.dates, name=name, notice=self.notice_rule()
        )
