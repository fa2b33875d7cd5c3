"""The keys that several programmes share."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from adapters.site.fields import Count, MinuteOfDay, Name, Section, Share, quantity
from adapters.site.schedules import Holidays
from controller.calendar import DAY
from controller.errors import InputError
from controller.market.days import Workdays
from controller.market.programs.baseline import Baseline
from controller.market.programs.events import Notice

BaselineDays = Annotated[Count, Field(le=30)]
Surcharge = Annotated[float, quantity("USD/kWh", "2 USD/kWh"), Field(gt=0)]


def with_preset(given: Any, presets: Mapping[str, Mapping[str, Any]]) -> Any:
    """Fills in the preset's value for each key that is not given."""
    if not isinstance(given, dict):
        return given
    return {**presets.get(str(given.get("preset")), {}), **given}


class NameKeys(Section):
    name: Name | None = None
    """The name by which events refer to the programme; by default its kind, like `"emergency"`."""


class NoticeKeys(Section):
    notice: MinuteOfDay = Notice.minute
    notice_day: Literal["before", "same"] = "before"
    lead_time: Annotated[float, quantity("second", "40 min"), Field(ge=0, le=2 * DAY)] | None = None
    """How long before its start an event is announced. It replaces `notice` and `notice_day`."""

    @model_validator(mode="after")
    def _has_one_kind_of_notice(self) -> Self:
        is_timed = (self.notice, self.notice_day) != (Notice.minute, "before")
        if self.lead_time is not None and is_timed:
            raise InputError("lead_time contradicts notice and notice_day. Keep one kind of notice")
        return self

    def notice_rule(self) -> Notice:
        lead = None if self.lead_time is None else int(self.lead_time)
        return Notice(self.notice, int(self.notice_day == "before"), lead)


class BaselineKeys(Section):
    baseline_days: BaselineDays = Baseline.days
    baseline_highest: Count | None = None
    """Only this many baseline days count: those with the highest load in the event's hours."""
    weekend_baseline_days: BaselineDays = Baseline.weekend_days
    """The number of weekend days or holidays in the baseline for an event on such a day."""
    weekend_baseline_highest: Count | None = None
    holidays: Holidays = Workdays.holidays
    """Names of US federal holidays, or dates."""
    day_of_adjustment: bool = Baseline.is_adjusted
    """Scales the baseline by the load from four hours to one before the event. Plans ignore it."""
    adjustment_limit: Share = Baseline.adjustment_limit

    @model_validator(mode="after")
    def _has_enough_days(self) -> Self:
        for stem in ("baseline", "weekend_baseline"):
            if (getattr(self, f"{stem}_highest") or 0) > getattr(self, f"{stem}_days"):
                raise InputError(f"{stem}_highest cannot be more than {stem}_days")
        return self

    def baseline(self) -> Baseline:
        return Baseline(
            days=self.baseline_days,
            highest=self.baseline_highest,
            weekend_days=self.weekend_baseline_days,
            weekend_highest=self.weekend_baseline_highest,
            workdays=Workdays(self.holidays),
            is_adjusted=self.day_of_adjustment,
            adjustment_limit=self.adjustment_limit,
        )
