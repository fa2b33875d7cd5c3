"""The machines that make heat from electricity."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.site.fields import Number, Section, Temperature
from adapters.site.machines import (
    HeatCapacity,
    HeatNetwork,
    MachineSection,
    UsualRange,
    efficiency_up_to,
)
from controller.errors import InputError
from controller.plant.machines import Group
from controller.plant.networks import ELECTRICITY
from controller.plant.weather import TabulatedResponse

Cop = Annotated[Number, Field(ge=0.5, le=20)]
# The outdoor temperature at which EN 14511 rates an air-source heat pump.
_RATED_OUTDOOR_C = 7.0


class ElectricBoilerSection(MachineSection):
    kind = "electric_boiler"

    capacity: HeatCapacity
    efficiency: Annotated[Number, Field(gt=0, le=1), efficiency_up_to(1)] = 0.99
    network: HeatNetwork = "heating"

    def group(self) -> Group:
        return self._group(self.network, {ELECTRICITY: -1 / self.efficiency})

    def _usual_ranges(self) -> Iterator[UsualRange]:
        yield from super()._usual_ranges()
        yield "efficiency", 100 * self.efficiency, (85, 100), "%"

    def with_power(self, table: dict[str, Any], multiple: float) -> dict[str, Any]:
        return {"efficiency": round(min(self.efficiency / multiple, 1.0), 3)}


class PerformanceSection(Section):
    outdoor: Temperature
    cop: Cop
    capacity: Annotated[Number, Field(gt=0, le=3)] = 1.0
    """As a share of the machine's `capacity`."""


class HeatPumpSection(MachineSection):
    kind = "heat_pump"

    capacity: HeatCapacity
    cop: Cop | None = None
    """For a source whose temperature is steady. Otherwise give `performance`."""
    performance: tuple[PerformanceSection, ...] = ()
    """It is interpolated in the outdoor temperature, and its end rows hold beyond it."""

    @model_validator(mode="after")
    def _has_one_cop_at_each_temperature(self) -> Self:
        if (self.cop is None) == (not self.performance):
            raise InputError(
                'give either cop = 3.2, or rows like performance = [{ outdoor = "0 degC", '
                "cop = 2.6, capacity = 0.85 }]"
            )
        if len({round(row.outdoor, 3) for row in self.performance}) < len(self.performance):
            raise InputError("performance gives one outdoor temperature twice. Give each once")
        return self

    def group(self) -> Group:
        rows = sorted((row.outdoor, row.cop, row.capacity) for row in self.performance)
        outdoor, cops, shares = np.transpose(rows or [(_RATED_OUTDOOR_C, self.cop or 1.0, 1.0)])
        rated_cop, most = float(np.interp(_RATED_OUTDOOR_C, outdoor, cops)), float(shares.max())
        table = (tuple(column.tolist()) for column in (outdoor, cops / rated_cop, shares / most))
        # A group's machine size is the largest output that it reaches at any temperature.
        largest = self.model_copy(update={"capacity": most * self.capacity})
        rates = {ELECTRICITY: -1 / rated_cop}
        return largest._group("heating", rates, weather=TabulatedResponse(*table))

    def _usual_ranges(self) -> Iterator[UsualRange]:
        yield from super()._usual_ranges()
        for cop in [row.cop for row in self.performance] or [self.cop or 1.0]:
            yield "cop", cop, (1, 8), "kW of heat for each kW of power"

    def with_power(self, table: dict[str, Any], multiple: float) -> dict[str, Any]:
        def scaled(row: dict[str, Any]) -> dict[str, Any]:
            return {"cop": round(row["cop"] / multiple, 3)}

        if self.cop:
            return scaled(table)
        return {"performance": [row | scaled(row) for row in table["performance"]]}
