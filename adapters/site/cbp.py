"""The `[cbp]` section."""

from contextlib import suppress
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from adapters.site.fields import (
    Count,
    DemandPrice,
    MinuteOfDay,
    Month,
    MonthName,
    Number,
    Power,
    Section,
    Share,
)
from controller.calendar import MONTH_NAMES, month_number
from controller.errors import InputError
from controller.market.cbp.program import PAYMENT_TABLE, PaymentStep, Program, Workdays, us_holidays

_DEFAULT = Program()
_YEAR_WITH_EVERY_HOLIDAY = 2024


def _whole_hours(minutes: tuple[int, int]) -> tuple[int, int]:
    first, last = minutes
    if first % 60 or last % 60 or first >= last:
        raise InputError('give two whole hours, the earlier first, like ["11:00", "19:00"]')
    return first // 60, last // 60


def _holiday(value: Any) -> Any:
    if isinstance(value, date):
        return value
    with suppress(ValueError):
        return date.fromisoformat(str(value))
    names = us_holidays(_YEAR_WITH_EVERY_HOLIDAY)
    if str(value) not in names:
        raise InputError(f'"{value}" is neither a date (2026-07-03) nor one of {", ".join(names)}')
    return value


Hours = Annotated[tuple[MinuteOfDay, MinuteOfDay], AfterValidator(_whole_hours)]


class PaymentStepSection(Section):
    from_ratio: Number | None = None
    share: Number = 0.0
    slope: Number = 0.0


class CbpSection(Section):
    capacity_price: dict[MonthName, DemandPrice] = Field(default_factory=dict)
    nomination: dict[Month, Power] = Field(default_factory=dict)
    program_hours: Hours = _DEFAULT.hours
    assumed_event: Hours | None = None
    """When events are likeliest; by default the longest event, late in `program_hours`."""
    notice: MinuteOfDay = _DEFAULT.notice_minute
    """On the day before an event."""
    peak_cap: Annotated[Power, Field(gt=0)] | None = None
    """Exceeded only to serve load."""
    raise_baseline: bool = _DEFAULT.raise_baseline
    baseline_days: Annotated[Count, Field(le=30)] = _DEFAULT.baseline_days
    holidays: tuple[Annotated[date | str, BeforeValidator(_holiday)], ...] = Workdays().holidays
    """Names of US federal holidays, or dates."""
    payment: tuple[PaymentStepSection, ...] = ()
    """Rising steps that each pay `share + slope * ratio`. The last must be flat."""
    day_of_adjustment: bool = _DEFAULT.day_of_adjustment
    """Scales the baseline by the load from four hours to one before the event. Plans ignore it."""
    adjustment_limit: Share = _DEFAULT.adjustment_limit
    min_event_hours: Count = _DEFAULT.min_event_hours
    max_event_hours: Count = _DEFAULT.max_event_hours
    max_hours_per_month: Count = _DEFAULT.max_hours_per_month
    max_days_per_month: Count = _DEFAULT.max_days_per_month
    max_days_running: Count = _DEFAULT.max_days_running

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for month, bid in self.nomination.items():
            if bid and month_number(month) not in self.capacity_price:
                name = MONTH_NAMES[month_number(month) - 1]
                raise InputError(f"{month} has a nomination, so capacity_price needs {name}")
        (opens, closes), (first, last) = self.program_hours, self._assumed_hours()
        if first < opens or last > closes:
            raise InputError("assumed_event must lie within program_hours")
        self._payment_table()
        return self

    def _assumed_hours(self) -> tuple[int, int]:
        if self.assumed_event:
            return self.assumed_event
        # The longest event allowed, late in the programme's hours, when grids are most stressed.
        opens, closes = self.program_hours
        spare = max(closes - opens - self.max_event_hours, 0)
        first = opens + round(0.75 * spare)
        return first, min(first + self.max_event_hours, closes)

    def _payment_table(self) -> tuple[PaymentStep, ...]:
        if not self.payment:
            return PAYMENT_TABLE
        table = tuple(
            PaymentStep(float("-inf") if s.from_ratio is None else s.from_ratio, s.share, s.slope)
            for s in self.payment
        )
        rising = all(low.from_ratio < high.from_ratio for low, high in pairwise(table))
        if len(table) < 2 or not rising or table[-1].slope or table[-1].from_ratio <= 0:
            raise InputError(
                "payment needs two or more steps in rising order of from_ratio, "
                "the last above zero and without a slope"
            )
        return table

    def program(self) -> Program:
        return Program(
            capacity_prices=self.capacity_price,
            nominations=self.nomination,
            hours=self.program_hours,
            assumed_hours=self._assumed_hours(),
            notice_minute=self.notice,
            peak_cap_kw=self.peak_cap,
            raise_baseline=self.raise_baseline,
            baseline_days=self.baseline_days,
            workdays=Workdays(self.holidays),
            payment_table=self._payment_table(),
            day_of_adjustment=self.day_of_adjustment,
            adjustment_limit=self.adjustment_limit,
            min_event_hours=self.min_event_hours,
            max_event_hours=self.max_event_hours,
            max_hours_per_month=self.max_hours_per_month,
            max_days_per_month=self.max_days_per_month,
            max_days_running=self.max_days_running,
        )
