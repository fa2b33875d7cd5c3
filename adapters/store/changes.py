"""What operators have changed: the record, which is never pruned, and what stands of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from adapters.store import codec, state
from adapters.store.files import Database
from controller.market.programs.events import Event
from controller.market.tariff.peaks import PeakCorrection
from controller.plant.availability import Override

OPEN_ENDED = 2**40
"""The end of an override that lasts until it is released."""


@dataclass(frozen=True)
class Change:
    id: int
    time: float
    """By the daemon's clock, which may be simulated."""
    entered_at: float
    """By the host's clock."""
    who: str
    why: str
    via: str
    action: str
    what: str
    details: Mapping[str, Any]
    """The request's own fields."""


@dataclass(frozen=True)
class Standing:
    last_change: int = 0
    mode: str = "advisory"
    overrides: Mapping[int, Override] = field(default_factory=dict)
    """By the change that made each."""
    peaks: Mapping[int, PeakCorrection] = field(default_factory=dict)
    cancelled: tuple[Event, ...] = ()
    """Kept so that a retained or repeated message does not bring one back."""

    def overrides_after(self, now: int) -> tuple[Override, ...]:
        return tuple(override for override in self.overrides.values() if override.end > now)


def standing(db: Database) -> Standing:
    return state.get(db, "standing", Standing) or Standing()


def add(db: Database, change: Change, result: Standing) -> None:
    db.execute("INSERT OR REPLACE INTO changes VALUES (?, ?)", (change.id, codec.dumps(change)))
    state.put(db, "standing", result)


def newest(db: Database, count: int = -1) -> list[Change]:
    """The latest first; all of them by default."""
    rows = db.execute("SELECT record FROM changes ORDER BY id DESC LIMIT ?", (count,))
    return [codec.loads(Change, text) for (text,) in rows]
