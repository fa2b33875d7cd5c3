"""The `[thermostat_days]` section. Without it, no thermostat day is ever recommended."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from adapters.site.fields import Count, MinuteOfDay, Number, Section
from adapters.site.flexibility import FlexibilitySection
from controller.errors import InputError
from controller.plant.thermostat import ThermostatRules

Reduction = Annotated[Number, Field(gt=0, lt=1)]
NO_SAVING = (
    "[thermostat_days] needs the share of cooling that a day saves at the least. "
    "Add low_reduction = 0.1, say, or a [flexibility.buildings] section"
)


class ThermostatSection(Section):
    days_per_year: Annotated[Count, Field(le=366)]
    low_reduction: Reduction | None = None
    """The share of cooling that plans count on saving; by default from the buildings."""
    reduction: Reduction | None = None
    """The likely share, which the simulated plant saves."""
    notice: MinuteOfDay = ThermostatRules.notice_minute
    """The time from which tomorrow can be made a thermostat day. Set it after the CBP's notice."""
    same_day: bool = ThermostatRules.same_day
    """Whether the rest of today can be made a thermostat day. It counts as a whole day."""

    @model_validator(mode="after")
    def _is_an_interval(self) -> Self:
        if self.reduction is not None and self.reduction < (self.low_reduction or 1):
            raise InputError("reduction needs a low_reduction that is no higher, such as 0.1")
        return self

    def rules(self, flexibility: FlexibilitySection, zone: str) -> ThermostatRules:
        """Reads the buildings' files, unless the section has its own figures."""
        if self.low_reduction is None:
            low, likely = _estimated(flexibility, zone)
        else:
            low, likely = self.low_reduction, self.reduction or self.low_reduction
        return ThermostatRules(low, likely, self.days_per_year, self.notice, self.same_day)


def _estimated(flexibility: FlexibilitySection, zone: str) -> tuple[float, float]:
    from adapters.site.campus_flexibility import FlexibilityEstimator

    buildings = flexibility.buildings
    alone = FlexibilitySection(buildings=buildings)
    if not buildings or not (saving := FlexibilityEstimator.prepare(alone, zone).thermostat_day):
        raise InputError(NO_SAVING)
    if not 0 < saving.low <= saving.value < 1:
        raise InputError(
            f"{buildings.experiments} shows no saving that [thermostat_days] can count on: its "
            f"interval starts at {saving.low:.1%}. Add experiments, or give low_reduction"
        )
    return saving.low, saving.value
