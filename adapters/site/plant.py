"""The `[plant]` section."""

from collections import Counter
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.site.fields import Count, Minutes, Name, Number, Section, Share, Temperature, quantity
from controller.errors import InputError
from controller.plant.equipment import Plant, Tank
from controller.plant.machines import Group, Kind

Capacity = Annotated[float, quantity("kW", "3000 ton"), Field(gt=0)]
PowerUse = Annotated[float, quantity("kW/kW", "0.55 kW/ton"), Field(ge=0)]
PerDegree = Annotated[float, quantity("1/K", "1.5 %/degF")]


class _Machines(Section):
    name: Name | None = None
    """Names this group of identical machines; by default `chiller`, `hrc` or `boiler`."""
    renamed_from: Name | None = None
    """Its name until now. Overrides, run times and what was learned carry over."""
    count: Annotated[Count, Field(le=200)] = 1
    capacity: Capacity
    """The cooling of one machine."""
    min_load: Share = 0.0
    """A running machine's least output, as a share of its capacity."""
    min_run: Minutes = 0.0
    min_rest: Minutes = 0.0
    auxiliaries: Annotated[float, quantity("kW", "120 kW"), Field(ge=0)] = 0.0
    """The pumps and fans of each running machine."""
    start_cost: Annotated[float, quantity("USD", "50 USD"), Field(ge=0)] = 0.0
    """The wear of one start. Plans weigh it, and bills leave it out."""

    def _group(self, kind: Kind, **figures: Any) -> Group:
        return Group(
            name=self.name or kind,
            kind=kind,
            count=self.count,
            machine_kw=self.capacity,
            min_load=self.min_load,
            min_run_minutes=self.min_run,
            min_rest_minutes=self.min_rest,
            auxiliaries_kw=self.auxiliaries,
            start_usd=self.start_cost,
            **figures,
        )


class PartLoadSection(Section):
    load: Annotated[Number, Field(gt=0, lt=1)]
    """A share of one machine's capacity."""
    power: Annotated[PowerUse, Field(gt=0)]


class _Compressors(_Machines):
    power: Annotated[PowerUse, Field(gt=0)]
    """At full load."""
    part_load: tuple[PartLoadSection, ...] = ()

    @model_validator(mode="after")
    def _draws_more_for_more(self) -> Self:
        loads, multiples = np.array([*self._curve(), (1.0, 1.0)]).T
        if (np.diff(loads) <= 0).any():
            raise InputError("part_load gives one load twice. Give each once")
        if (np.diff(loads * multiples) <= 0).any():
            raise InputError(
                "by part_load, a machine would draw less at a higher load. Each power is per unit "
                "of output at that load, and the group's own power is that at full load"
            )
        return self

    def _curve(self) -> tuple[tuple[float, float], ...]:
        return tuple(sorted((point.load, point.power / self.power) for point in self.part_load))


class ChillerSection(_Compressors):
    power_rise: PerDegree = 0.0
    """How `power` rises with outdoor temperature, within 0.4 to 2 times its rating."""
    rated_outdoor: Temperature = 25.0
    """The temperature at which `power` holds."""
    power_rise_wet_bulb: PerDegree = 0.0
    capacity_fall_wet_bulb: Annotated[PerDegree, Field(ge=0)] = 0.0
    """How `capacity` falls above `rated_wet_bulb`, to half at most."""
    rated_wet_bulb: Temperature = 20.0

    def group(self) -> Group:
        return self._group(
            "chiller",
            power=self.power,
            part_load=self._curve(),
            power_rise_per_c=self.power_rise,
            rated_outdoor_c=self.rated_outdoor,
            power_rise_per_wet_bulb_c=self.power_rise_wet_bulb,
            capacity_fall_per_wet_bulb_c=self.capacity_fall_wet_bulb,
            rated_wet_bulb_c=self.rated_wet_bulb,
        )


class HeatRecoverySection(_Compressors):
    heat: Annotated[float, quantity("kW/kW", "0.0164 MMBtu/h/ton"), Field(gt=0)]
    rejects_heat: Annotated[bool, Field(strict=True)] = False
    """Whether heat that nothing needs may go to the cooling towers."""

    def group(self) -> Group:
        return self._group(
            "hrc",
            power=self.power,
            part_load=self._curve(),
            heat=self.heat,
            rejects_heat=self.rejects_heat,
        )


class BoilerSection(_Machines):
    capacity: Annotated[float, quantity("kW", "60 MMBtu/h"), Field(gt=0)]
    efficiency: Annotated[Number, Field(gt=0, le=1.15)]
    power: Annotated[float, quantity("kW/kW", "2 kWh/MMBtu"), Field(ge=0)] = 0.0

    def group(self) -> Group:
        return self._group("boiler", power=self.power, heat=1.0, gas=1 / self.efficiency)


class TankSection(Section):
    capacity: Annotated[float, quantity("kWh", "90000 ton*h"), Field(gt=0)]
    max_rate: Capacity
    """Of charging and of discharging."""
    min_level: Share = 0.05
    max_level: Share = 0.95
    initial_level: Share = 0.5
    """Where a backtest starts. Levels are shares of `capacity`."""
    standing_loss: Annotated[float, quantity("1/h", "1 %/day"), Field(ge=0, lt=1)] = 0.0
    """Of the charge above `min_level`."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.min_level >= self.max_level:
            raise InputError("min_level must be below max_level")
        return self

    def tank(self) -> Tank:
        return Tank(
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
    def renames(self) -> dict[str, str]:
        """New names by old."""
        sections = (*self.chillers, *self.heat_recovery_chillers, *self.boilers)
        pairs = zip(sections, self.plant().groups, strict=True)
        return {own.renamed_from: group.name for own, group in pairs if own.renamed_from}

    def plant(self) -> Plant:
        return Plant(
            groups=(
                *(section.group() for section in self.chillers),
                *(section.group() for section in self.heat_recovery_chillers),
                *(section.group() for section in self.boilers),
            ),
            cold_tank=self.cold_tank.tank() if self.cold_tank else None,
            hot_tank=self.hot_tank.tank() if self.hot_tank else None,
            standing_kw=self.standing_power,
        )
