"""The `[simulation]` section, which is read only from the file given as `--true-site`."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field

from adapters.site.fields import Name, Number, Section
from controller.errors import InputError
from controller.plant.availability import Override
from controller.plant.equipment import Plant


def _written_time(value: Any) -> datetime:
    """Pydantic alone would take a number for epoch seconds."""
    try:
        return datetime.fromisoformat(str(value).strip())
    except ValueError:
        raise InputError(f"{value} is not a time. Write it like 2025-07-15T06:00:00") from None


Noise = Annotated[Number, Field(ge=0, le=0.2)]
Moment = Annotated[datetime, BeforeValidator(_written_time)]


class TripSection(Section):
    machine: Name
    """Such as `"chiller 1"`. It makes nothing in each reading's interval that the trip touches."""
    start: Moment
    end: Moment

    def outage(self, zone: str) -> Override:
        times = (t.replace(tzinfo=t.tzinfo or ZoneInfo(zone)) for t in (self.start, self.end))
        start, end = (int(time.timestamp()) for time in times)
        return Override(self.machine, "out_of_service", start, end)


class SimulationSection(Section):
    reading_minutes: Literal[5, 10, 15, 30, 60] | None = None
    """How often the sensors are read; by default once in each step."""
    feedback: Annotated[bool, Field(strict=True)] = False
    """Whether each machine reports what it does."""
    meter_noise: Noise = 0.0
    """The standard deviation of each load and grid reading, as a share of it."""
    level_noise: Noise = 0.0
    """That of each level, as a share of the tank's capacity."""
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    output_share: dict[str, Annotated[Number, Field(ge=0.1, le=1)]] = Field(default_factory=dict)
    """What a group makes of what it is asked, like `{chiller = 0.9}`."""
    trips: tuple[TripSection, ...] = ()

    def check_against(self, plant: Plant, zone: str) -> None:
        groups, machines = [g.name for g in plant.groups], [g.machines for g in plant.groups]
        _require_known("output_share", self.output_share, groups)
        _require_known("trips", (trip.machine for trip in self.trips), sum(machines, ()))
        for outage in (trip.outage(zone) for trip in self.trips):
            if outage.end <= outage.start:
                raise InputError(f'simulation.trips: that of "{outage.machine}" must end later')


def _require_known(key: str, given: Iterable[str], known: Iterable[str]) -> None:
    if unknown := sorted(set(given) - set(known)):
        names = ", ".join(known)
        raise InputError(f'simulation.{key}: the plant has no "{unknown[0]}". Use one of {names}')
