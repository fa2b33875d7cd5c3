"""Water tanks, ice and batteries in a site file."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from adapters.files.tables.cells import name_key
from adapters.site.fields import Number, Section, Share, quantity
from adapters.site.machines import Capacity, UsualRange, efficiency_up_to, unlikely_figures
from controller.errors import InputError
from controller.plant.networks import COOLING, ELECTRICITY, GAS
from controller.plant.points import POINTS
from controller.plant.storage import Storage


class TankSection(Section):
    capacity: Annotated[float, quantity("kWh", "90000 ton*h"), Field(gt=0)]
    max_rate: Capacity
    """The limit for discharging, and by default for charging too."""
    max_charge_rate: Capacity | None = None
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
            max_charge_kw=self.max_charge_rate,
        )


class IceTankSection(TankSection):
    max_rate_when_empty: Annotated[float, quantity("kW", "3000 ton"), Field(ge=0)] | None = None
    """The melting limit falls in a straight line from `max_rate` when full to this."""

    @model_validator(mode="after")
    def _melts_more_slowly_when_empty(self) -> Self:
        if (self.max_rate_when_empty or 0.0) > self.max_rate:
            raise InputError("max_rate_when_empty is above max_rate. Swap them, or leave it out")
        return self

    def ice_tank(self) -> Storage:
        tank = self.tank("ice_tank", COOLING.name)
        return replace(tank, empty_rate_kw=self.max_rate_when_empty, is_commanded=True)


def _point_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][\w-]{0,79}", name, re.ASCII):
        raise InputError(
            f'"{name}" also names an MQTT topic and columns, so it must start with a letter and '
            'have only letters, digits, "_" and "-". Write it like "battery_1"'
        )
    series = name_key(name).removesuffix("_peak").removesuffix("_forecast")
    if series in (*POINTS, ELECTRICITY, GAS, "machines", "time"):
        raise InputError(f'"{name}" is the name of another point. Choose one like "battery_1"')
    return name


class BatterySection(TankSection):
    name: Annotated[str, AfterValidator(_point_name)] = "battery"
    """Also the name of the point that gives its stored energy."""
    capacity: Annotated[float, quantity("kWh", "400 kWh"), Field(gt=0)]
    max_rate: Annotated[float, quantity("kW", "200 kW"), Field(gt=0)]
    """At the terminals. It is the limit for discharging, and by default for charging too."""
    efficiency: Annotated[Number, Field(ge=0.2, le=1), efficiency_up_to(1)] = 0.9
    """The round trip. The loss is the same each way."""
    wear_cost: Annotated[float, quantity("USD/kWh", "20 USD/MWh"), Field(ge=0)] = 0.0
    """For each kWh that it discharges."""

    def cautions(self, currency: str) -> Iterator[tuple[str, str]]:
        rates = {"max_rate": self.max_rate, "max_charge_rate": self.max_charge_rate}
        ranges: list[UsualRange] = [
            *(
                ("capacity", self.capacity / kw, (0.2, 24), f"h at its {key}")
                for key, kw in rates.items()
                if kw
            ),
            ("efficiency", 100 * self.efficiency, (55, 100), "%"),
            ("wear_cost", 1000 * self.wear_cost, (0, 300), "USD/MWh"),
        ]
        return unlikely_figures(self.name, ranges, currency)

    def battery(self) -> Storage:
        return replace(
            self.tank(self.name, ELECTRICITY),
            efficiency=self.efficiency**0.5,
            wear_usd_per_kwh=self.wear_cost,
            is_commanded=True,
        )
