"""The `[plant]` section."""

from collections import Counter
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from adapters.site.fields import Count, Minutes, Name, Number, Section, Share, Temperature, quantity
from controller.errors import InputError
from controller.plant.equipment import Group, Kind, Plant, Tank

Capacity = Annotated[float, quantity("kW", "3000 ton"), Field(gt=0)]
PowerUse = Annotated[float, quantity("kW/kW", "0.55 kW/ton"), Field(ge=0)]


class _Machines(Section):
    name: Name | None = None
    """Names this group of identical machines; by default `chiller`, `hrc` or `boiler`."""
    count: Annotated[Count, Field(le=200)] = 1
    capacity: Capacity
    """The cooling of one machine."""
    min_load: Share = 0.0
    """A running machine's least output, as a share of its capacity."""
    min_run: Minutes = 0.0
    min_rest: Minutes = 0.0

    def _group(self, kind: Kind, **figures: Any) -> Group:
        return Group(
            name=self.name or kind,
            kind=kind,
            count=self.count,
            machine_kw=self.capacity,
            min_load=self.min_load,
            min_run_minutes=self.min_run,
            min_rest_minutes=self.min_rest,
            **figures,
        )


class ChillerSection(_Machines):
    power: Annotated[PowerUse, Field(gt=0)]
    power_rise: Annotated[float, quantity("1/K", "1.5 %/degF")] = 0.0
    """How `power` rises with outdoor temperature, within 0.4 to 2 times its rating."""
    rated_outdoor: Temperature = 25.0
    """The temperature at which `power` holds."""

    def group(self) -> Group:
        return self._group(
            "chiller",
            power=self.power,
            power_rise_per_c=self.power_rise,
            rated_outdoor_c=self.rated_outdoor,
        )


class HeatRecoverySection(_Machines):
    power: Annotated[PowerUse, Field(gt=0)]
    heat: Annotated[float, quantity("kW/kW", "0.0164 MMBtu/h/ton"), Field(gt=0)]

    def group(self) -> Group:
        return self._group("hrc", power=self.power, heat=self.heat)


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

    @model_validator(mode="after")
    def _has_distinct_machines(self) -> Self:
        names = Counter(group.name for group in self.plant().groups)
        if not names:
            raise InputError("there are no machines. Add a [[plant.chillers]] table, for example")
        name, count = names.most_common(1)[0]
        if count > 1:
            raise InputError(f'{count} groups are called "{name}". Give each its own name')
        return self

    def plant(self) -> Plant:
        return Plant(
            groups=(
                *(section.group() for section in self.chillers),
                *(section.group() for section in self.heat_recovery_chillers),
                *(section.group() for section in self.boilers),
            ),
            cold_tank=self.cold_tank.tank() if self.cold_tank else None,
            hot_tank=self.hot_tank.tank() if self.hot_tank else None,
        )
