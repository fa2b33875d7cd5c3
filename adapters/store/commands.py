"""Reads back the commands that the plant was given, and when each was in force."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from adapters.store import codec
from adapters.store.files import Database
from controller.advice.record import Advice
from controller.calendar import HOUR
from controller.plant.equipment import Plant

# A plant holds expired setpoints this long, while it waits for the next.
_GRACE_SECONDS = 300


@dataclass(frozen=True)
class Command:
    start: float
    end: float
    """When the command expires, unless a later one replaces it first."""
    made_kw: Mapping[str, float]
    discharge_kw: Mapping[str, float]


@lru_cache(maxsize=128)
def _command(record: str, plant: Plant) -> Command:
    """Cached, because decoding an `Advice` is slow and each one is needed many times."""
    advice = codec.loads(Advice, record)
    made = {n: advice.learned(plant).made_kw(n, advice.output_kw) for n in plant.networks}
    start = advice.issued_at or advice.time
    return Command(start, advice.valid_until + _GRACE_SECONDS, made, advice.discharge_kw)


def between(db: Database, plant: Plant, start: float, end: float) -> list[Command]:
    """The commands that may have been in force in this span, oldest first."""
    query = "SELECT setpoints FROM steps WHERE time > ? AND time < ? ORDER BY revision"
    found = db.execute(query, (start - HOUR - _GRACE_SECONDS, end))
    return [_command(record, plant) for (record,) in found]
