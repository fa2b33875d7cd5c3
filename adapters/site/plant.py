"""The `[plant]` section, and the checks that its equipment can work together."""

from typing import Annotated, Any, Self, get_args

from pydantic import Field, field_validator, model_validator

from adapters.site.electric_heat import ElectricBoilerSection, HeatPumpSection
from adapters.site.electrical import GeneratorSection, GridSection, SolarSection
from adapters.site.faults import plant_faults
from adapters.site.fields import Section, quantity
from adapters.site.heat_driven import AbsorptionChillerSection, HeatExchangerSection
from adapters.site.machines import (
    BoilerSection,
    ChillerSection,
    HeatRecoverySection,
    MachineSection,
)
from adapters.site.storage import BatterySection, IceTankSection, TankSection
from controller.errors import InputError
from controller.plant.equipment import Plant
from controller.plant.storage import pooled


class PlantSection(Section):
    chillers: tuple[ChillerSection, ...] = ()
    heat_recovery_chillers: tuple[HeatRecoverySection, ...] = ()
    boilers: tuple[BoilerSection, ...] = ()
    electric_boilers: tuple[ElectricBoilerSection, ...] = ()
    heat_pumps: tuple[HeatPumpSection, ...] = ()
    absorption_chillers: tuple[AbsorptionChillerSection, ...] = ()
    heat_exchangers: tuple[HeatExchangerSection, ...] = ()
    generators: tuple[GeneratorSection, ...] = ()
    cold_tank: tuple[TankSection, ...] = ()
    """One table, or a repeated one for several tanks. Those are pooled, with one total level."""
    hot_tank: tuple[TankSection, ...] = ()
    ice_tank: IceTankSection | None = None
    batteries: tuple[BatterySection, ...] = ()
    solar: SolarSection | None = None
    grid: GridSection = Field(default_factory=GridSection)
    standing_power: Annotated[float, quantity("kW", "150 kW"), Field(ge=0)] = 0.0
    """What the plant draws whatever runs, and `electric` does not include."""

    @field_validator("cold_tank", "hot_tank", mode="wrap")
    @classmethod
    def _one_or_several(cls, value: Any, read_list: Any) -> Any:
        if value is None or isinstance(value, list | tuple):
            return read_list(value or ())
        return (TankSection.model_validate(value),)

    @field_validator("ice_tank", "solar", mode="before")
    @classmethod
    def _only_one(cls, value: Any) -> Any:
        if isinstance(value, list):
            raise InputError(
                "a site has only one. Write it in [single brackets], with the total of all sizes"
            )
        return value

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        plant = self.plant()
        if fault := next(plant_faults(plant), None):
            raise InputError(fault)
        if kept := [group.name for group in plant.groups if group.name in self.renames]:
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
        water = (self.cold_tank, "cold_tank", "cooling"), (self.hot_tank, "hot_tank", "heating")
        storage = [pooled([t.tank(name, n) for t in tanks]) for tanks, name, n in water if tanks]
        storage += [self.ice_tank.ice_tank()] if self.ice_tank else []
        storage += [section.battery() for section in self.batteries]
        return Plant(
            groups=tuple(group for section in self.machines for group in section.groups()),
            storage=tuple(storage),
            standing_kw=self.standing_power,
            solar=self.solar.renewable() if self.solar else None,
            grid=self.grid.connection(),
        )


MACHINE_TABLES: dict[str, type[MachineSection]] = {
    heading: section
    for heading, field in PlantSection.model_fields.items()
    for section in get_args(field.annotation)[:1]
    if issubclass(section, MachineSection)
}
"""Each kind of machine, by its heading in the site file."""
