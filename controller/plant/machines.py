"""A group of identical machines, and the flows that it puts on each network."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from controller.calendar import Array
from controller.plant.networks import ELECTRICITY, GAS
from controller.plant.weather import Air, WeatherResponse

# A solver's zero is not exact, so less than this share of one machine counts as nothing.
NOISE = 1e-4
# A running machine must make some output, even where the site gives no minimum load.
_LEAST_LOAD = 0.1


@dataclass(frozen=True)
class Mode:
    """A way of running a machine. Rates are positive for what it makes and negative for what it
    uses, so a chiller is `{cooling: 1, electricity: -0.16}`."""

    network: str
    """The network on which its output is measured."""
    rates: Mapping[str, float] = field(hash=False)
    """kW for each kW of output, at full load and in the rated weather."""
    running_kw: Mapping[str, float] = field(default_factory=dict, hash=False)
    """kW for each running machine, such as its pumps and fans."""
    part_load: tuple[tuple[float, float], ...] = ()
    """Pairs of a load below 1 and the multiple of the electricity rate there, by rising load."""
    weather: WeatherResponse = field(default_factory=WeatherResponse)
    """It scales the electricity rate and the capacity."""
    rejects: tuple[str, ...] = ()
    """The networks on which a surplus of its by-product may go to the cooling towers."""


@dataclass(frozen=True)
class Group:
    name: str
    kind: str
    """Only a label, for people and for the columns that add up each kind."""
    count: int
    machine_kw: float
    mode: Mode
    min_load: float = 0.0
    """The least output of a running machine, as a share of its capacity."""
    min_run_minutes: float = 0.0
    min_rest_minutes: float = 0.0
    start_usd: float = 0.0
    is_backup: bool = False
    """Whether its own controls raise its output when the tank cannot cover the load."""
    runs_together: bool = False
    """Set when one of the machines has failed and it is not known which, so all must run."""

    @property
    def network(self) -> str:
        return self.mode.network

    @property
    def capacity_kw(self) -> float:
        return self.count * self.machine_kw

    @cached_property
    def machines(self) -> tuple[str, ...]:
        return tuple(f"{self.name} {number}" for number in range(1, self.count + 1))

    @property
    def least_load(self) -> float:
        return self.min_load or _LEAST_LOAD

    @property
    def is_linear(self) -> bool:
        """Whether its cost depends on its output alone, and not on how many machines run."""
        return not (self.mode.part_load or any(self.mode.running_kw.values()) or self.start_usd)

    def supplies(self, network: str) -> float:
        """What it makes on this network for each kW of output."""
        return max(self.mode.rates.get(network, 0.0), 0.0)

    def uses(self, network: str) -> float:
        """What it takes from this network for each kW of output, as rated."""
        return max(0.0, -self.mode.rates.get(network, 0.0))

    @cached_property
    def by_products(self) -> tuple[str, ...]:
        """The other networks that it supplies, as heat recovery supplies heating."""
        return tuple(n for n in self.mode.rates if n != self.network and self.supplies(n))

    @property
    def bound_by_products(self) -> list[str]:
        """The by-products that it cannot reject, so that it runs only while they are taken."""
        return [network for network in self.by_products if network not in self.mode.rejects]

    @property
    def power(self) -> float:
        return self.uses(ELECTRICITY)

    @property
    def gas(self) -> float:
        return self.uses(GAS)

    @property
    def auxiliaries_kw(self) -> float:
        return abs(self.mode.running_kw.get(ELECTRICITY, 0.0))

    def with_mode(self, **changes: Any) -> "Group":
        return replace(self, mode=replace(self.mode, **changes))

    def within_capacity(self, output_kw: float) -> float:
        return float(min(max(output_kw, 0.0), self.capacity_kw))

    def machines_needed(self, output_kw: Array | float) -> Array:
        return np.clip(np.ceil(output_kw / self.machine_kw - NOISE), 0, self.count)

    def capacity_share(self, air: Air) -> Array:
        return self.mode.weather.capacity_share(air)

    def derated(self, air: Air) -> "Group":
        """The group with the capacity that it has at one moment, for staging its machines."""
        return replace(self, machine_kw=self.machine_kw * float(self.capacity_share(air)))

    def rate(self, network: str, air: Air) -> Array | float:
        """The signed flow for each kW of output, at full load in this weather."""
        rated = self.mode.rates.get(network, 0.0)
        return rated * self.mode.weather.power_factor(air) if network == ELECTRICITY else rated

    def power_at(self, air: Air) -> Array:
        """Electricity for each kW of output at full load, including the auxiliaries."""
        factor = self.mode.weather.power_factor(air)
        return self.power * factor + self.auxiliaries_kw / self.machine_kw

    @cached_property
    def curve(self) -> tuple[Array, Array]:
        """Loads from the least to the full, and at each of them one machine's power as a share of
        its power at full load."""
        given, multiples = np.array([*self.mode.part_load, (1.0, 1.0)]).T
        loads = np.unique(np.append(given[given > self.least_load], self.least_load))
        return loads, loads * np.interp(loads, given, multiples)

    def flow_kw(
        self, network: str, output_kw: Any, air: Air, running: Array | float | None = None
    ) -> Any:
        """The signed flow on a network. The output is shared among `running` machines, or by
        default among as few as can make it."""
        if self.is_linear or (network != ELECTRICITY and network not in self.mode.running_kw):
            return self.rate(network, air) * output_kw
        needed = np.ceil(output_kw / self.machine_kw - NOISE)
        count = np.fmax(needed, np.nan if running is None else running)
        if network == ELECTRICITY:
            load = output_kw / (np.maximum(count, 1) * self.machine_kw)
            share = np.interp(load, np.append(0, self.curve[0]), np.append(0, self.curve[1]))
            output_kw = count * self.machine_kw * share
        return self.rate(network, air) * output_kw + count * self.mode.running_kw.get(network, 0.0)

    def drawn_kw(
        self, output_kw: Array | float, air: Air, running: Array | float | None = None
    ) -> Array:
        return np.asarray(0.0 - self.flow_kw(ELECTRICITY, output_kw, air, running))
