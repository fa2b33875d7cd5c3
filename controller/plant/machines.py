"""A group of identical machines, and the flows that it puts on each network."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from controller.calendar import Array
from controller.plant.networks import ELECTRICITY, GAS, THERMAL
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
    """The networks on which a surplus of its by-product may be rejected."""
    name: str = ""
    """Only a machine's second mode has a name, such as `ice`."""
    charges: str = ""
    """The storage that takes all of its output, so that it serves no load directly."""


@dataclass(frozen=True)
class Group:
    """Identical machines in one mode. A second mode is a group of its own, with `machines_of`."""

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
    """Whether its own controls start it when the storage cannot cover the load."""
    waits_for_command: bool = False
    """Whether an idle machine stays off even on a network that has no water tank."""
    runs_together: bool = False
    """Set when one of the machines has failed and it is not known which, so all must run."""
    machines_of: str = ""
    """For a second mode, the group whose machines it uses. Each has one mode in an interval."""
    usd_per_kwh: float = 0.0
    """The upkeep for each kWh of output."""
    has_import_control: bool = False
    """Whether a running generator's own controls raise its output to hold an import limit."""
    trips_per_hour: float = 0.0
    """The chance that a running generator trips, if the site wants that risk priced."""

    @property
    def network(self) -> str:
        return self.mode.network

    @property
    def capacity_kw(self) -> float:
        return self.count * self.machine_kw

    @cached_property
    def runs_on(self) -> tuple[str, ...]:
        """The names of the machines that it uses."""
        return tuple(f"{self.host} {number}" for number in range(1, self.count + 1))

    @property
    def machines(self) -> tuple[str, ...]:
        """The machines that are its own, so that a list of the plant's has each only once."""
        return () if self.machines_of else self.runs_on

    @property
    def host(self) -> str:
        return self.machines_of or self.name

    @property
    def is_generator(self) -> bool:
        return self.network == ELECTRICITY

    @property
    def is_committed(self) -> bool:
        """Whether a fraction of a machine would mislead the plan, so that how many run is decided
        before the other machines are staged."""
        return self.is_generator or bool(self.machines_of)

    @property
    def least_load(self) -> float:
        return self.min_load or _LEAST_LOAD

    @property
    def is_linear(self) -> bool:
        """Whether its cost depends on its output alone, and not on how many machines run."""
        by_machine = any(self.mode.running_kw.values()) or self.start_usd or self.is_committed
        return not (self.mode.part_load or by_machine)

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

    @cached_property
    def heat_sources(self) -> tuple[str, ...]:
        """The thermal networks that drive it, as steam drives an absorption chiller."""
        return tuple(network for network in THERMAL if self.uses(network))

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
    def full_load_gas(self) -> float:
        """Gas for each kW of output at full load, including the idle fuel."""
        return self.gas - self.mode.running_kw.get(GAS, 0.0) / self.machine_kw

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

    def available_kw(self, air: Air) -> Array:
        """The capacity of all its machines in this weather."""
        return self.capacity_kw * self.capacity_share(air)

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
        if self.is_committed and running is not None:  # a plan may run a fraction of a machine
            per_machine = running * self.mode.running_kw.get(network, 0.0)
            if network != ELECTRICITY or not self.mode.part_load:
                return self.rate(network, air) * output_kw + per_machine
        if network == ELECTRICITY:
            load = output_kw / (np.maximum(count, 1) * self.machine_kw)
            share = np.interp(load, np.append(0, self.curve[0]), np.append(0, self.curve[1]))
            output_kw = count * self.machine_kw * share
        return self.rate(network, air) * output_kw + count * self.mode.running_kw.get(network, 0.0)

    def drawn_kw(
        self, output_kw: Array | float, air: Air, running: Array | float | None = None
    ) -> Array:
        return np.asarray(0.0 - self.flow_kw(ELECTRICITY, output_kw, air, running))
