"""The `[timer]` section."""

from typing import Self

from pydantic import model_validator

from adapters.site.fields import MinuteOfDay, Section, Share
from controller.errors import InputError
from controller.site import Timer

_DEFAULT = Timer()


class TimerSection(Section):
    """For `policy = "timer"`, and for the timer that every backtest is compared with."""

    start: MinuteOfDay = _DEFAULT.start
    """The local time at which the tanks start to discharge each day."""
    end: MinuteOfDay = _DEFAULT.end
    """The local time at which the tanks start to recharge."""
    depth: Share = _DEFAULT.depth
    """The share of each tank's usable charge that is drawn. The rest is kept for hot days."""

    @model_validator(mode="after")
    def _hours_differ(self) -> Self:
        if (self.end - self.start) % 1440 == 0:
            raise InputError('start and end are the same time. Write them like "10:00" and "20:00"')
        return self

    def timer(self) -> Timer:
        return Timer(self.start, self.end, self.depth)
