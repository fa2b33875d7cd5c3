"""The machines that are driven by heat."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from adapters.site.fields import Number
from adapters.site.machines import (
    HeatCapacity,
    HeatNetwork,
    MachineSection,
    PowerUse,
    UsualRange,
    efficiency_up_to,
)
from controller.plant.machines import Group
from controller.plant.networks import ELECTRICITY


class HeatExchangerSection(MachineSection):
    kind = "heat_exchanger"

    capacity: HeatCapacity
    """The hot water that one exchanger makes from steam."""
    efficiency: Annotated[Number, Field(gt=0, le=1), efficiency_up_to(1)] = 1.0

    def group(self) -> Group:
        return self._group("heating", {"steam": -1 / self.efficiency}, is_backup=True)

    def _usual_ranges(self) -> Iterator[UsualRange]:
        yield from super()._usual_ranges()
        yield "efficiency", 100 * self.efficiency, (70, 100), "%"


class AbsorptionChillerSection(MachineSection):
    kind = "absorption_chiller"

    cop: Annotated[Number, Field(gt=0, le=2)]
    """The cooling that it makes for each unit of heat."""
    power: PowerUse = 0.0
    """For its pumps."""
    network: HeatNetwork = "heating"
    """Where its heat comes from."""

    def group(self) -> Group:
        return self._group("cooling", {self.network: -1 / self.cop, ELECTRICITY: -self.power})

    def _usual_ranges(self) -> Iterator[UsualRange]:
        yield from super()._usual_ranges()
        yield "cop", self.cop, (0.5, 1.8), "kW of cooling for each kW of heat"
        yield "power", self.power, (0, 0.1), "kW for each kW of cooling"
