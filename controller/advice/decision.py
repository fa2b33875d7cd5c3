"""What a step returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from controller.advice.record import Advice
from controller.model.case import Case
from controller.model.plan import Plan
from controller.outlook import Outlook
from controller.plant.thermostat import ThermostatDay
from controller.qp.compiled import SolveReport
from controller.staging.records import MachineRecord, recorded
from controller.state import State


@dataclass(frozen=True)
class Memory:
    """All that one step hands to the next."""

    last_plan: Plan | None = None
    last_output_kw: Mapping[str, float] = field(default_factory=dict)
    machines: Mapping[str, MachineRecord] = field(default_factory=dict)
    thermostat_days: tuple[ThermostatDay, ...] = ()
    """Every one ever recommended."""

    def after(self, advice: Advice) -> "Memory":
        """The memory once this advice is given."""
        machines = recorded(self.machines, advice.machines, advice.issued_at or advice.time)
        return replace(self, last_output_kw=advice.output_kw, machines=machines)

    def days_ahead(self, now: int) -> tuple[ThermostatDay, ...]:
        return tuple(day for day in self.thermostat_days if day.end > now)


@dataclass(frozen=True)
class Decision:
    """The advice, and as much of the way to it as was reached."""

    advice: Advice
    memory: Memory
    state: State | None = None
    outlook: Outlook | None = None
    case: Case | None = None
    """As the policy gave it, before any minimum run or rest time."""
    plan: Plan | None = None
    report: SolveReport | None = None
    error: Exception | None = None
