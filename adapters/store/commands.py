"""Reads back the commands that the plant was given, and when each was in force."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from adapters.store import codec
from adapters.store.files import Database
from controller.advice.record import Advice
from controller.calendar import HOUR
from controller.plant.equipment import Plant
from controller.plant.weather import Air

# A plant holds expired setpoints this long, while it waits for the next.
_GRACE_SECONDS = 300


@dataclass(frozen=True)
class Command:
    start: float
    end: float
    """When the command expires, unless a later one replaces it first."""
    made_kw: Mapping[str, float]
    discharge_kw: Mapping[str, float]
    ice_made_kw: float
    drawn_kw: float
    """The machines' power, less what the generators make."""
    grid_kw: float | None
    """The planned grid load."""
    grid_range_kw: tuple[float, float]
    """The lowest and the highest grid load that the batteries allow."""


@lru_cache(maxsize=128)
def _command(record: str, plant: Plant) -> Command:
    """Cached, because decoding an `Advice` is slow and each one is needed many times."""
    advice = codec.loads(Advice, record)
    # The site file may have gained a group since.
    outputs = {group.name: advice.output_kw.get(group.name, 0.0) for group in plant.groups}
    learned, limits = advice.learned(plant), advice.local_limits
    air = advice.targets.air if advice.targets else Air()
    return Command(
        start=advice.issued_at or advice.time,
        end=advice.valid_until + _GRACE_SECONDS,
        made_kw={network: learned.made_kw(network, outputs) for network in plant.networks},
        discharge_kw=advice.discharge_kw,
        ice_made_kw=sum(outputs[group.name] for group in plant.groups if group.mode.charges),
        drawn_kw=float(learned.drawn_kw(outputs, air, advice.running(plant))),
        grid_kw=advice.grid_kw,
        grid_range_kw=(
            -min(limits.battery_export_kw, plant.grid.export_limit_kw),
            min(limits.battery_import_kw, plant.grid.import_limit_kw),
        ),
    )


def between(db: Database, plant: Plant, start: float, end: float) -> list[Command]:
    """The commands that may have been in force in this span, oldest first."""
    query = "SELECT setpoints FROM steps WHERE time > ? AND time < ? ORDER BY revision"
    found = db.execute(query, (start - HOUR - _GRACE_SECONDS, end))
    return [_command(record, plant) for (record,) in found]
