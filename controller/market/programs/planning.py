"""What a programme is given for planning, and the terms that it adds to the plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from controller.calendar import Array, Timeline
from controller.market.grid_record import GridRecord, no_storage_grid, typical_by_hour
from controller.market.programs.deliveries import Deliveries, shortfall_cost
from controller.market.programs.events import Event, event_days
from controller.market.programs.rows import GridView
from controller.plant.equipment import Plant
from controller.plant.loads import Conditions
from controller.plant.networks import ELECTRICITY

PolicyKind = Literal["default", "paper", "perfect_foresight"]


@dataclass(frozen=True)
class Errors:
    """The size of the forecast's errors, in kW."""

    electric_sigma: Array
    load_sigmas: Mapping[str, Array] = field(default_factory=dict)
    rate_margins: Mapping[str, float] = field(default_factory=dict)
    """By thermal network, the tank's discharge rate that the plan keeps free."""
    grid_buffer: float = 0.0
    """The headroom that keeps the next interval's load under a limit."""


@dataclass(frozen=True)
class PlanView:
    policy: PolicyKind
    plant: Plant
    timeline: Timeline
    conditions: Conditions
    errors: Errors
    record: GridRecord
    """The past, up to the timeline."""
    ahead: pd.DataFrame
    """What is published for the timeline or, with perfect foresight, what really happened."""
    events: tuple[Event, ...]
    """The events of every programme, including past ones."""
    best_without_kw: Array | None = None
    """With perfect foresight, the optimum's grid load without the programmes that ask for it."""

    @cached_property
    def natural_kw(self) -> Array:
        """The grid load if the plant made no effort for a programme."""
        if self.best_without_kw is not None:
            return self.best_without_kw
        return no_storage_grid(self.plant, self.record.tariff, self.conditions)

    def own_power_kw(self, hours: float) -> float:
        """What the generators and full batteries could give throughout so many hours."""
        stored = sum(b.most_discharge_kw(b.max_kwh, hours) for b in self.plant.batteries)
        return self.plant.capacity_kw(ELECTRICITY) + stored

    def lowest_kw(self, load_kw: Array, hours: float) -> Array:
        """This load, less the site's own power as far as the export limit allows."""
        return np.maximum(load_kw - self.own_power_kw(hours), -self.plant.grid.export_limit_kw)

    @cached_property
    def grid(self) -> GridView:
        def typical_kw() -> Array:
            return typical_by_hour(
                self.timeline, no_storage_grid(self.plant, self.record.tariff, self.conditions)
            )

        return GridView(self.timeline, self.record, typical_kw)

    @cached_property
    def event_days(self) -> frozenset[date]:
        return event_days(self.events, self.timeline.zone)


@dataclass(frozen=True)
class Call:
    """A period in which a programme asks for a lower load."""

    program: str
    label: str
    start: int
    end: int
    chance: float = 1.0
    """A chance below one means that the call is only forecast."""


@dataclass(frozen=True)
class Cap:
    """A cap on the month's peak. `price` is in USD for each kW above it."""

    kw: float
    price: float


@dataclass(frozen=True)
class Terms:
    """What a programme adds to a plan. It overrides the methods if these fields do not suffice."""

    calls: tuple[Call, ...] = ()
    surcharge: Array | None = None
    """USD per kWh of grid load, in each interval."""
    rows: Deliveries | None = None
    cap: Cap | None = None
    warning: str = ""
    """Says what input the programme lacked, if any. The step then raises an alarm."""

    def cost_usd(self, grid_kw: Array) -> float:
        """The expected real cost of the rows, apart from a constant."""
        return float(shortfall_cost(self.rows, grid_kw)[0].sum()) if self.rows else 0.0

    def delivery_ratios(self, grid_kw: Array, until: int) -> Array:
        """The ratio of delivered to promised kW, in each called hour before `until`."""
        return np.zeros(0)

    def most_grid_kw(self, grid_kw: Array) -> float | None:
        """During a call, the grid limit for corrections within the first interval."""
        return None

    def why_now(self, call: Call, until: str, grid_kw: Array) -> str:
        """The reason for shedding in the first interval. `until` is the call's end, in words."""
        return f"the {call.label} runs until {until}"
