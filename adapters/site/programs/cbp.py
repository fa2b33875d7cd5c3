"""The `[cbp]` section."""

import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from adapters.site.fields import (
    Count,
    DemandPrice,
    EnergyPrice,
    MinuteOfDay,
    Month,
    MonthName,
    Number,
    Power,
    Section,
    Share,
    month_named,
)
from adapters.site.programs.keys import BaselineKeys, NoticeKeys, with_preset
from adapters.site.schedules import DATED, Effective, rate
from controller.calendar import MONTH_NAMES, month_number
from controller.errors import InputError
from controller.market.programs.cbp.program import Cbp
from controller.market.programs.cbp.rules import PAYMENT_TABLE, MonthHours, PaymentStep

_DEFAULT = Cbp()
# Each preset has a source, and the keys in which it differs from the defaults.
_PRESETS: dict[str, tuple[str, dict[str, Any]]] = {
    "pge-2018": (
        "PG&E's rules of 2018, from de Chalendar, Glynn and Benson and secondary sources",
        {},
    ),
    "sce-2026": (
        "SCE's days, hours and limits, from its page \"What is the Capacity Bidding Program "
        '(CBP)?" as read in 2026. Its notice, baseline and payment table are not on that page, so '
        "they are PG&E's of 2018",
        {
            "event_days": "all",
            "program_hours": ["16:00", "21:00"],
            "hours_by_month": {"may": ["17:00", "22:00"]},
            "max_event_hours": 6,
            "max_days_per_month": 30,
            "max_days_running": 30,
        },
    ),
}


def _whole_hours(minutes: tuple[int, int]) -> tuple[int, int]:
    first, last = minutes
    if first % 60 or last % 60 or first >= last:
        raise InputError('give two whole hours, the earlier first, like ["11:00", "19:00"]')
    return first // 60, last // 60


def _month_of_any_year_or_one(key: str) -> int | str:
    if re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", key):
        return key
    try:
        return month_named(key)
    except InputError as error:
        raise InputError(f'{error}, or one year\'s, like "2026-07"') from None


Hours = Annotated[tuple[MinuteOfDay, MinuteOfDay], AfterValidator(_whole_hours)]


class PaymentStepSection(Section):
    from_ratio: Number | None = None
    share: Number = 0.0
    slope: Number = 0.0


class CbpSection(NoticeKeys, BaselineKeys):
    preset: Literal["pge-2018", "sce-2026"] | None = None
    """Fills omitted keys from a utility's rules of that year. `check` shows their source."""
    capacity_price: dict[
        Annotated[int | str, BeforeValidator(_month_of_any_year_or_one)], DemandPrice
    ] = Field(default_factory=dict)
    """Prices by month, like `jul`. A key like `"2026-07"` applies to that year alone."""
    energy_payment: Annotated[dict[Effective, EnergyPrice], *DATED] = Field(default_factory=dict)
    energy_limit: Annotated[Number, Field(gt=0)] | None = None
    """The multiple of the nomination beyond which no energy is paid for."""
    aggregator_share: Annotated[Share, Field(lt=1)] = _DEFAULT.aggregator_share
    """The aggregator's share of each month's payment. The site pays any penalty alone."""
    nomination: dict[Month, Power] = Field(default_factory=dict)
    event_days: Literal["workdays", "all"] = "workdays"
    program_hours: Hours = _DEFAULT.hours
    hours_by_month: dict[MonthName, Hours] = Field(default_factory=dict)
    """For the months whose hours differ from `program_hours`."""
    assumed_event: Hours | None = None
    """When events are likeliest; by default the longest event, late in the programme's hours."""
    peak_cap: Annotated[Power, Field(gt=0)] | None = None
    """A limit on demand that plans exceed only when they must to serve the load."""
    raise_baseline: bool = _DEFAULT.raise_baseline
    """Whether plans add load on ordinary days to raise the baseline. A contract may forbid it."""
    payment: tuple[PaymentStepSection, ...] = ()
    """Rising steps that each pay `share + slope * ratio`. The last must be flat."""
    min_event_hours: Count = _DEFAULT.min_event_hours
    max_event_hours: Count = _DEFAULT.max_event_hours
    max_hours_per_month: Count = _DEFAULT.max_hours_per_month
    max_days_per_month: Count = _DEFAULT.max_days_per_month
    max_days_running: Count = _DEFAULT.max_days_running

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        return with_preset(given, {name: keys for name, (_, keys) in _PRESETS.items()})

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for month, bid in self.nomination.items():
            if bid and not {month, month_number(month)} & self.capacity_price.keys():
                name = MONTH_NAMES[month_number(month) - 1]
                raise InputError(f"{month} has a nomination, so capacity_price needs {name}")
        if self.assumed_event not in (None, self._assumed_hours(self.program_hours)):
            raise InputError("assumed_event must lie within program_hours")
        if self.min_event_hours > self.max_event_hours:
            raise InputError("min_event_hours cannot be more than max_event_hours")
        self._payment_table()
        return self

    def _assumed_hours(self, hours: tuple[int, int]) -> tuple[int, int]:
        opens, closes = hours
        if (given := self.assumed_event) and opens <= given[0] and given[1] <= closes:
            return given
        # The longest event allowed, late in the programme's hours, when grids are most stressed.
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

    def program(self) -> Cbp:
        source = self.preset and f'The preset "{self.preset}" has {_PRESETS[self.preset][0]}.'
        return Cbp(
            capacity_prices=self.capacity_price,
            nominations=self.nomination,
            hours=self.program_hours,
            assumed_hours=self._assumed_hours(self.program_hours),
            hours_by_month={
                month: MonthHours(hours, self._assumed_hours(hours))
                for month, hours in self.hours_by_month.items()
            },
            calls_any_day=self.event_days == "all",
            notice=self.notice_rule(),
            peak_cap_kw=self.peak_cap,
            raise_baseline=self.raise_baseline,
            baseline=self.baseline(),
            payment_table=self._payment_table(),
            energy_price=rate(self.energy_payment),
            energy_limit=self.energy_limit or _DEFAULT.energy_limit,
            aggregator_share=self.aggregator_share,
            source=source or "",
            min_event_hours=self.min_event_hours,
            max_event_hours=self.max_event_hours,
            max_hours_per_month=self.max_hours_per_month,
            max_days_per_month=self.max_days_per_month,
            max_days_running=self.max_days_running,
        )
