"""A site as the utility sees it, with all that is needed to bill it and settle its programmes."""

from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

from controller.calendar import local_time
from controller.market.programs.interface import Program
from controller.market.tariff import Tariff
from controller.market.tariff.cycles import LONGEST_CYCLE_DAYS
from controller.plant.equipment import Plant

ProgramKind = TypeVar("ProgramKind", bound=Program)


@dataclass(frozen=True)
class Account:
    name: str
    timezone: str
    plant: Plant
    tariff: Tariff = field(default_factory=Tariff)
    programs: tuple[Program, ...] = ()

    @property
    def record_days(self) -> int:
        """How many past days are needed for the month's bill and for the programmes' baselines."""
        month = 32 if self.tariff.cycles.is_calendar else LONGEST_CYCLE_DAYS + 1
        return month + max((program.record_days for program in self.programs), default=0)

    def program(self, kind: type[ProgramKind]) -> ProgramKind | None:
        return next((program for program in self.programs if isinstance(program, kind)), None)

    def without(self, *names: str) -> Self:
        return replace(self, programs=tuple(p for p in self.programs if p.name not in names))

    def with_program(self, program: Program) -> Self:
        """Replaces the programme of the same name."""
        return replace(self, programs=(program, *self.without(program.name).programs))

    def time_text(self, instant: float) -> str:
        return local_time(int(instant), self.timezone).isoformat()
