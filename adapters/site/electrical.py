"""Generators, solar power and the connection to the grid in a site file."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.site.fields import Number, Power, Section, quantity
from adapters.site.machines import HeatNetwork, MachineSection, UsualRange, efficiency_up_to
from controller.errors import InputError
from controller.plant.electrical import GridConnection, Renewable
from controller.plant.machines import Group
from controller.plant.networks import ELECTRICITY, GAS

Efficiency = Annotated[Number, Field(gt=0, lt=1), efficiency_up_to(1)]
Rating = Annotated[float, quantity("kW", "5 MW"), Field(gt=0)]
# A condensing plant's total efficiency reaches this on the lower heating value.
_MOST_TOTAL_EFFICIENCY = 1.11


class GeneratorLoadSection(Section):
    load: Annotated[Number, Field(gt=0, lt=1)]
    """A share of one machine's capacity."""
    efficiency: Efficiency


class GeneratorSection(MachineSection):
    kind = "generator"

    capacity: Rating
    """The electric power of one machine."""
    efficiency: Efficiency
    """Electricity for each unit of fuel, at full load."""
    part_load: tuple[GeneratorLoadSection, ...] = ()
    """A running machine's fuel is the straight line through full load that fits these best."""
    heat: Annotated[float, quantity("kW/kW", "1.2 kW/kW"), Field(ge=0)] = 0.0
    """The heat that is recovered for each kW of electricity."""
    network: HeatNetwork = "heating"
    rejects_heat: Annotated[bool, Field(strict=True)] = False
    """Whether heat that nothing needs may bypass the heat recovery."""
    running_cost: Annotated[float, quantity("USD/kWh", "5 USD/MWh"), Field(ge=0)] = 0.0
    """The upkeep for each kWh of electricity."""
    start_cost: Annotated[float, quantity("USD", "500 USD"), Field(ge=0)] = 0.0
    """The fuel and wear of one start. A backtest's cost includes it."""
    import_control: Annotated[bool, Field(strict=True)] = True
    """Whether its own controls raise its output within an interval to hold the import limit that
    comes with its setpoint. That applies only if it has no heat, or may reject it."""
    mean_time_between_trips: Annotated[float, quantity("h", "2000 h"), Field(ge=1)] | None = None
    """In running hours. With it, plans weigh the peak that a trip would set."""

    def _fuel_line(self) -> tuple[float, float]:
        """The fuel for each further kW, and at no load for each kW of capacity."""
        full = 1 / self.efficiency
        below = np.array([(1 - p.load, full - p.load / p.efficiency) for p in self.part_load])
        slope = below[:, 0] @ below[:, 1] / (below[:, 0] ** 2).sum() if self.part_load else full
        return float(slope), float(full - slope)

    @model_validator(mode="after")
    def _makes_no_energy_from_nothing(self) -> Self:
        slope, idle = self._fuel_line()
        if (total := self.efficiency * (1 + self.heat)) > _MOST_TOTAL_EFFICIENCY:
            raise InputError(
                f"its electricity and heat come to {total:.0%} of its fuel, which would make "
                "energy from nothing. efficiency is electric only, and heat is for each kW of "
                "electricity. Correct one of them"
            )
        if slope <= 0 or idle < -1e-9:
            raise InputError(
                "by part_load, it would burn more fuel at a lower load, or make power with none. "
                "Give an electric efficiency at each load that is a little below that at full load"
            )
        if self.auto_start:
            raise InputError("a generator starts only when it is commanded. Remove auto_start")
        return self

    def group(self) -> Group:
        slope, idle = self._fuel_line()
        heat: dict[str, float] = {self.network: self.heat} if self.heat else {}
        rejects = tuple(heat) if self.rejects_heat else ()
        group = self._group(ELECTRICITY, {GAS: -slope, **heat}, rejects=rejects)
        running = {**group.mode.running_kw, GAS: -max(idle, 0.0) * self.capacity}
        return replace(
            group.with_mode(running_kw=running),
            usd_per_kwh=self.running_cost,
            has_import_control=self.import_control and not group.bound_by_products,
            trips_per_hour=1 / (self.mean_time_between_trips or inf),
        )

    def _usual_ranges(self) -> Iterator[UsualRange]:
        yield "auxiliaries", 100 * self.auxiliaries / self.capacity, (0, 10), "% of its power"
        yield "efficiency", 100 * self.efficiency, (15, 62), "%"
        yield "running_cost", 1000 * self.running_cost, (0, 60), "USD/MWh"
        yield "start_cost", 1000 * self.start_cost / self.capacity, (0, 1000), "USD for each MW"

    def cautions(self, currency: str) -> Iterator[tuple[str, str]]:
        yield from super().cautions(currency)
        name = self.name or self.kind
        if not self.heat and {"network", "rejects_heat"} & self.model_fields_set:
            yield (
                "no_heat_recovery",
                f'"{name}" has a network or rejects_heat, but recovers no heat. If it does, give '
                'it a key like heat = "1.2 kW/kW".',
            )


class SolarSection(Section):
    capacity: Rating
    """The most that the inverters can give."""
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    """In degrees east. Without a location, the sun's path is found from the array's history."""
    tilt: Annotated[Number, Field(ge=0, le=90)] | None = None
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None
    """In degrees clockwise from north."""

    @model_validator(mode="after")
    def _has_a_whole_location(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise InputError("give both latitude and longitude, or neither")
        return self

    def renewable(self) -> Renewable:
        return Renewable(self.capacity, self.latitude, self.longitude, self.tilt, self.azimuth)


class GridSection(Section):
    import_limit: Power | None = None
    export_limit: Power | None = None
    """`"0 kW"` if the site may not export. Without a limit, any power may flow that way."""

    def connection(self) -> GridConnection:
        limits = self.import_limit, self.export_limit
        return GridConnection(*(inf if limit is None else limit for limit in limits))
