from collections import Counter
from typing import Annotated, Self, get_args

from pydantic import Field, model_validator

from adapters.site.electric_heat import ElectricBoilerSection, HeatPumpSection
from adapters.site.fields import Section, Share, quantity
from adapters.site.machines import (
    BoilerSection,
    Capacity,
    ChillerSection,
    HeatRecoverySection,
    MachineSection,
)
from controller.errors import InputError
from controller.plant.equipment import Plant
from controller.plant.networks import THERMAL
from controller.plant.storage import Storage


class TankSection(Section):
    capacity: Annotated[float, quantity("kWh", "90000 ton*h"), Field(gt=0)]
    max_rate: Capacity
    """The limit for both charging and discharging."""
    min_level: Share = 0.05
    max_level: Share = 0.95
    initial_level: Share = 0.5
    """Where a backtest starts. Levels are shares of `capacity`."""
    standing_loss: Annotated[float, quantity("1/h", "1 %/day"), Field(ge=0, lt=1)] = 0.0
    """As a share of the charge above `min_level`."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.min_level >= self.max_level:
            raise InputError("min_level must be below max_level")
        return self

    def tank(self, name: str, network: str) -> Storage:
        return Storage(
            name=name,
            network=network,
            capacity_kwh=self.capacity,
            max_rate_kw=self.max_rate,
            min_kwh=self.min_level * self.capacity,
            max_kwh=self.max_level * self.capacity,
            initial_kwh=self.initial_level * self.capacity,
            loss_per_hour=self.standing_loss,
        )


class PlantSection(Section):
    chillers: tuple[ChillerSection, ...] = ()
    heat_recovery_chillers: tuple[HeatRecoverySection, ...] = ()
    boilers: tuple[BoilerSection, ...] = ()
    electric_boilers: tuple[ElectricBoilerSection, ...] = ()
    heat_pumps: tuple[HeatPumpSection, ...] = ()
    cold_tank: TankSection | None = None
    hot_tank: TankSection | None = None
    standing_power: Annotated[float, quantity("kW", "150 kW"), Field(ge=0)] = 0.0
    """What the plant draws whatever runs, and `electric` does not include."""

    @model_validator(mode="after")
    def _has_distinct_machines(self) -> Self:
        names = Counter(group.name for group in self.plant().groups)
        if not names:
            raise InputError("there are no machines. Add a [[plant.chillers]] table, for example")
        name, count = names.most_common(1)[0]
        if count > 1:
            raise InputError(f'{count} groups are called "{name}". Give each its own name')
        if kept := [old for old in self.renames if old in names]:
            raise InputError(f'a group is renamed_from "{kept[0]}", but one still has that name')
        return self

    @property
    def machines(self) -> list[MachineSection]:
        return [section for heading in MACHINE_TABLES for section in getattr(self, heading)]

    @property
    def renames(self) -> dict[str, str]:
        """Each group's new name, by its old one."""
        return {own.renamed_from: own.group().name for own in self.machines if own.renamed_from}

    def plant(self) -> Plant:
        tanks = ((getattr(self, t, None), t, n) for n in THERMAL.values() for t in n.tanks)
        return Plant(
            groups=tuple(section.group() for section in self.machines),
            storage=tuple(section.tank(t, n.name) for section, t, n in tanks if section),
            standing_kw=self.standing_power,
        )


MACHINE_TABLES: dict[str, type[MachineSection]] = {
    heading: section
    for heading, field in PlantSection.model_fields.items()
    for section in get_args(field.annotation)[:1]
    if issubclass(section, MachineSection)
}
"""Each kind of machine, by its heading in the site file."""
