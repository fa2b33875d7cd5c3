"""The kinds of machine in a site file. Each section builds a `Group` and checks its own figures."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from adapters.site.faults import most_recovered_heat
from adapters.site.fields import Count, Minutes, Name, Number, Section, Share, Temperature, quantity
from controller.errors import InputError
from controller.plant.machines import Group, Mode
from controller.plant.networks import ELECTRICITY, GAS
from controller.plant.weather import LinearResponse
from controller.units import KW_PER_TON, usual_range

Capacity = Annotated[float, quantity("kW", "3000 ton"), Field(gt=0)]
HeatCapacity = Annotated[float, quantity("kW", "60 MMBtu/h"), Field(gt=0)]
PowerUse = Annotated[float, quantity("kW/kW", "0.55 kW/ton"), Field(ge=0)]
HeatNetwork = Literal["heating", "steam"]
PerDegree = Annotated[float, quantity("1/K", "1.5 %/degF")]
_PER_DEGREE = "% for each degC"


UsualRange = tuple[str, float, tuple[float, float], str]
"""A key, its value, the usual range of that value, and the unit of both. "USD" stands for the
site's currency, to which the range is then scaled."""


def unlikely_figures(
    name: str, ranges: Iterable[UsualRange], currency: str
) -> Iterator[tuple[str, str]]:
    for key, value, usual, unit in ranges:
        low, high = usual_range(usual, currency) if "USD" in unit else usual
        if not low <= value <= high:
            yield (
                "unit_mix_up",
                f'The {key} of "{name}" comes to {value:.4g} {unit.replace("USD", currency)}; '
                f"{low} to {high} is usual. Check it and its unit.",
            )


def efficiency_up_to(most: float) -> BeforeValidator:
    """Explains the commonest mistake, which is a percentage."""

    def check(value: Any) -> Any:
        if (isinstance(value, int | float) and value > most) or "%" in str(value):
            raise InputError(
                f"it must be less than or equal to {most:g}, or the machine would make energy "
                "from nothing. Write 85% as 0.85"
            )
        return value

    return BeforeValidator(check)


class MachineSection(Section):
    kind: ClassVar[str]

    name: Name | None = None
    """Names this group of identical machines; by default its kind, such as `chiller` or `hrc`."""
    renamed_from: Name | None = None
    """Its name until now. Overrides, run times and what was learned carry over."""
    count: Annotated[Count, Field(le=200)] = 1
    capacity: Capacity
    """The cooling or heat of one machine."""
    min_load: Share = 0.0
    """A running machine's least output, as a share of its capacity."""
    min_run: Minutes = 0.0
    min_rest: Minutes = 0.0
    auxiliaries: Annotated[float, quantity("kW", "120 kW"), Field(ge=0)] = 0.0
    """The pumps and fans of each running machine."""
    start_cost: Annotated[float, quantity("USD", "50 USD"), Field(ge=0)] = 0.0
    """The wear of one start. Plans weigh it, and bills leave it out."""
    auto_start: Annotated[bool, Field(strict=True)] | None = None
    """Whether the plant's own controls start an idle machine when load would be lost. By default
    they start boilers and heat exchangers, and any machine on a network without a water tank."""

    def group(self) -> Group:
        raise NotImplementedError

    def groups(self) -> list[Group]:
        """The group, and then its second mode if it has one."""
        return [self.group()]

    def with_power(self, table: dict[str, Any], multiple: float) -> dict[str, Any]:
        """The keys to change in `table` so that the machines draw `multiple` times their power.
        `cefctl calibrate` uses it for the kinds that have no `power` key."""
        raise NotImplementedError

    def _group(
        self, network: str, rates: dict[str, float], *, is_backup: bool = False, **mode: Any
    ) -> Group:
        """`rates` are for each kW of output on `network`."""
        auxiliaries = {ELECTRICITY: -self.auxiliaries} if self.auxiliaries else {}
        return Group(
            name=self.name or self.kind,
            kind=self.kind,
            count=self.count,
            machine_kw=self.capacity,
            mode=Mode(network, {network: 1.0, **rates}, auxiliaries, **mode),
            min_load=self.min_load,
            min_run_minutes=self.min_run,
            min_rest_minutes=self.min_rest,
            start_usd=self.start_cost,
            is_backup=is_backup if self.auto_start is None else self.auto_start,
            waits_for_command=self.auto_start is False,
        )

    def _usual_ranges(self) -> Iterator[UsualRange]:
        yield "start_cost", self.start_cost, (0, 2000), "USD"
        yield "auxiliaries", *self._auxiliaries_range()

    def _auxiliaries_range(self) -> tuple[float, tuple[float, float], str]:
        return 100 * self.auxiliaries / self.capacity, (0, 5), "% of its heat"

    def cautions(self, currency: str) -> Iterator[tuple[str, str]]:
        """For `cefctl check`: a code and a message for each figure that is valid but unlikely."""
        return unlikely_figures(self.name or self.kind, self._usual_ranges(), currency)


class PartLoadSection(Section):
    load: Annotated[Number, Field(gt=0, lt=1)]
    """A share of one machine's capacity."""
    power: Annotated[PowerUse, Field(gt=0)]


class _Compressors(MachineSection):
    usual_kw_per_ton: ClassVar[tuple[float, float]]

    power: Annotated[PowerUse, Field(gt=0)]
    """At full load."""
    part_load: tuple[PartLoadSection, ...] = ()

    @model_validator(mode="after")
    def _power_rises_with_load(self) -> Self:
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

    def _auxiliaries_range(self) -> tuple[float, tuple[float, float], str]:
        return 100 * self.auxiliaries / (self.power * self.capacity), (0, 60), "% of its power"

    def _usual_ranges(self) -> Iterator[UsualRange]:
        yield from super()._usual_ranges()
        yield "power", self.power * KW_PER_TON, self.usual_kw_per_ton, "kW/ton (1 / COP in kW/kW)"
        for _, multiple in self._curve():
            yield "part_load", multiple, (0.5, 3), "times its power"


def _not_a_quantity(value: Any) -> Any:
    if isinstance(value, str):
        raise InputError(f'"{value}" is not a share of the chiller\'s capacity. Write it like 0.67')
    return value


class IceModeSection(Section):
    capacity: Annotated[Number, Field(gt=0, le=1), BeforeValidator(_not_a_quantity)]
    """As a share of the machine's `capacity`."""
    power: Annotated[PowerUse, Field(gt=0)]


class ChillerSection(_Compressors):
    kind, usual_kw_per_ton = "chiller", (0.25, 2.0)

    power_rise: PerDegree = 0.0
    """How `power` rises with outdoor temperature, within 0.4 to 2 times its rating."""
    rated_outdoor: Temperature = 25.0
    """The temperature at which `power` holds."""
    power_rise_wet_bulb: PerDegree = 0.0
    capacity_fall_wet_bulb: Annotated[PerDegree, Field(ge=0)] = 0.0
    """How `capacity` falls above `rated_wet_bulb`, to half at most."""
    rated_wet_bulb: Temperature = 20.0
    ice: IceModeSection | None = None
    """Its figures while it makes ice, which it cannot do in the same interval as cooling."""

    def groups(self) -> list[Group]:
        cooling = self.group()
        if self.ice is None:
            return [cooling]
        rates = {**cooling.mode.rates, ELECTRICITY: -self.ice.power}
        ice = replace(
            cooling.with_mode(rates=rates, name="ice", charges="ice_tank"),
            name=f"{cooling.name}_ice",
            kind="ice_making",
            machine_kw=self.ice.capacity * self.capacity,
            machines_of=cooling.name,
            is_backup=False,
        )
        return [cooling, ice]

    def group(self) -> Group:
        weather = LinearResponse(
            power_rise_per_c=self.power_rise,
            rated_outdoor_c=self.rated_outdoor,
            power_rise_per_wet_bulb_c=self.power_rise_wet_bulb,
            capacity_fall_per_wet_bulb_c=self.capacity_fall_wet_bulb,
            rated_wet_bulb_c=self.rated_wet_bulb,
        )
        rates = {ELECTRICITY: -self.power}
        return self._group("cooling", rates, part_load=self._curve(), weather=weather)

    def _usual_ranges(self) -> Iterator[UsualRange]:
        yield from super()._usual_ranges()
        if self.ice:
            yield "ice", self.ice.power / self.power, (1, 2.5), "times its power for cooling"
        yield "rated_wet_bulb", self.rated_wet_bulb, (5, 32), "degC"
        yield "power_rise", 100 * self.power_rise, (0, 6), _PER_DEGREE
        yield "power_rise_wet_bulb", 100 * self.power_rise_wet_bulb, (0, 6), _PER_DEGREE
        yield "capacity_fall_wet_bulb", 100 * self.capacity_fall_wet_bulb, (0, 4), _PER_DEGREE

    def cautions(self, currency: str) -> Iterator[tuple[str, str]]:
        yield from super().cautions(currency)
        if self.power_rise and self.power_rise_wet_bulb:
            yield (
                "weather_twice",
                f'"{self.name or self.kind}" has both power_rise and power_rise_wet_bulb, and they '
                "add up. Keep one, unless they were fitted together.",
            )


class HeatRecoverySection(_Compressors):
    kind, usual_kw_per_ton = "hrc", (0.4, 3.0)

    heat: Annotated[float, quantity("kW/kW", "0.0164 MMBtu/h/ton"), Field(gt=0)]
    rejects_heat: Annotated[bool, Field(strict=True)] = False
    """Whether heat that nothing needs may go to the cooling towers."""

    def group(self) -> Group:
        rates = {"heating": self.heat, ELECTRICITY: -self.power}
        rejects = ("heating",) if self.rejects_heat else ()
        return self._group("cooling", rates, part_load=self._curve(), rejects=rejects)

    def _usual_ranges(self) -> Iterator[UsualRange]:
        yield from super()._usual_ranges()
        yield "heat", self.heat, (0.5, most_recovered_heat(self.power)), "kW for each kW of cooling"


class BoilerSection(MachineSection):
    kind = "boiler"

    capacity: HeatCapacity
    efficiency: Annotated[Number, Field(gt=0, le=1.15), efficiency_up_to(1.15)]
    power: Annotated[float, quantity("kW/kW", "2 kWh/MMBtu"), Field(ge=0)] = 0.0
    network: HeatNetwork = "heating"

    def group(self) -> Group:
        rates = {ELECTRICITY: -self.power, GAS: -1 / self.efficiency}
        return self._group(self.network, rates, is_backup=True)

    def _usual_ranges(self) -> Iterator[UsualRange]:
        yield from super()._usual_ranges()
        yield "efficiency", 100 * self.efficiency, (50, 115), "%"
