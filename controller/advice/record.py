"""Everything that a step concluded. It is stored whole, and all outputs are drawn from it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from controller.market.programs.planning import Call
from controller.plant.equipment import Plant
from controller.plant.learning.estimate import PlantEstimate
from controller.plant.machines import Group
from controller.plant.weather import Air
from controller.staging.feedback import MachineFault
from controller.staging.records import MachineSetpoint
from controller.staging.schedule import Change, switches
from controller.staging.setpoints import Quality, Setpoints


@dataclass(frozen=True)
class Explanation:
    """Each text is a clause without a capital or a full stop."""

    now: str = ""
    why: str = ""
    """This is empty for the steps of a backtest that are not explained."""
    reason: str = ""
    """A code for `why`."""
    next: str = ""
    """The next planned start or stop. It is empty if there is no plan."""
    next_time: int | None = None
    thermostats: str = ""
    causes: Mapping[str, str] = field(default_factory=dict)
    """The code of the reason for each start and stop, by machine."""

    @property
    def text(self) -> str:
        action = f"{self.now[:1].upper()}{self.now[1:]}" + (self.why and f", because {self.why}")
        return self.now and "; ".join(filter(None, (action, self.next, self.thermostats))) + "."


@dataclass(frozen=True)
class Shortage:
    """Load that the plant cannot serve, from the first short interval to the last."""

    network: str
    start: int
    end: int
    kwh: float


@dataclass(frozen=True)
class Targets:
    """What a step planned for its interval. Corrections hold the plant to these targets."""

    output_kw: Mapping[str, float]
    loads_kw: Mapping[str, float]
    """The forecast load on each network."""
    levels_kwh: Mapping[str, float]
    """Each tank's level at `time`."""
    time: float
    air: Air
    electric_kw: float = float("nan")
    electric_rise_kw: float = 0.0
    """The forecast rise of the campus's load over an hour."""
    grid_sigma_kw: float = 0.0
    holds_peak: bool = False
    """Whether exceeding the grid limit costs anything."""
    event_grid_kw: float | None = None
    """During an event, the highest mean grid load that still gives the planned delivery."""
    reserves_kwh: Mapping[str, float] = field(default_factory=dict)
    price: float = float("nan")
    """USD per kWh of electricity, by which a correction ranks the machines."""
    discharge_kw: Mapping[str, float] = field(default_factory=dict)
    battery_import_kw: float = float("inf")


@dataclass(frozen=True)
class Advice(Setpoints):
    """Every field here needs a default, since earlier releases stored only the setpoints."""

    issued_at: float | None = None
    grid_kw: float | None = None
    """The grid load that is planned for the interval."""
    rejected_kw: Mapping[str, float] = field(default_factory=dict)
    """By network, the surplus to send to the cooling towers."""
    changes: tuple[Change, ...] = ()
    """The machines' schedule after this interval. Later steps plan afresh, so it is a guide."""
    scheduled_until: int = 0
    shortages: tuple[Shortage, ...] = ()
    explanation: Explanation = field(default_factory=Explanation)
    estimate: PlantEstimate = field(default_factory=PlantEstimate)
    faults: Mapping[str, MachineFault] = field(default_factory=dict)
    targets: Targets | None = None
    is_correction: bool = False
    calls: tuple[Call, ...] = ()
    """The periods in which a programme asks for a lower load."""

    def count(self, group: Group, *states: str) -> int:
        return sum(m.is_in(group) and m.state in states for m in self.machines)

    def running(self, plant: Plant) -> dict[str, int]:
        return {group.name: self.count(group, "on", "forced_on") for group in plant.groups}

    def learned(self, plant: Plant) -> Plant:
        """The site file's plant, adjusted by this advice's estimate."""
        out = {group.name: self.count(group, "out_of_service") for group in plant.groups}
        return self.estimate.applied(plant, out)

    def with_warnings(self, *warnings: str) -> "Advice":
        """Adds these sentences to the reason, and marks optimal advice as degraded."""
        if not warnings:
            return self
        earlier = [f"{self.reason.rstrip('.')}."] if self.reason else []
        quality: Quality = "degraded" if self.quality == "optimal" else self.quality
        return replace(self, quality=quality, reason=" ".join([*earlier, *warnings]))

    @property
    def switches(self) -> list[Change]:
        return switches(self.machines, self.changes)

    def spells(self) -> Iterator[tuple[MachineSetpoint, int, int]]:
        """Each state of each machine, with its start and end."""
        since = {machine.name: Change(self.time, machine) for machine in self.machines}
        for change in self.changes:
            before, since[change.machine.name] = since[change.machine.name], change
            yield before.machine, before.time, change.time
        for last in since.values():
            yield last.machine, last.time, max(self.scheduled_until, self.valid_until)
