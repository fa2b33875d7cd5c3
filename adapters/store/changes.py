"""The log of operators' changes, which is never pruned, and the settings now in force."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from adapters.store import codec, state
from adapters.store.files import Database
from controller.market.programs.events import Event
from controller.market.tariff.peaks import PeakCorrection
from controller.plant.availability import Override
from controller.staging.records import MachineRecord, Records

OPEN_ENDED = 2**40
"""The end of an override that lasts until it is released."""


@dataclass(frozen=True)
class Change:
    id: int
    time: float
    """The time by the daemon's clock, which may be simulated."""
    entered_at: float
    """The time by the host's clock."""
    who: str
    why: str
    via: str
    action: str
    what: str
    details: Mapping[str, Any]
    """The request's own fields."""
    signed_in: bool = False
    """Whether `who` is a named user, and not free text."""


@dataclass(frozen=True)
class Rewind:
    """Run and rest times to put back, because the plant never made the starts and stops."""

    change: int
    machines: Mapping[str, MachineRecord]


@dataclass(frozen=True)
class OperatorSettings:
    last_change: int = 0
    mode: str = "advisory"
    overrides: Mapping[int, Override] = field(default_factory=dict)
    """Keyed by the id of the change that made each override."""
    peaks: Mapping[int, PeakCorrection] = field(default_factory=dict)
    cancelled: tuple[Event, ...] = ()
    """Cancelled events are kept so that a retained or repeated message cannot restore them."""
    rewind: Rewind | None = None

    def rolled_back(self, records: Records, planned_change: int) -> Records:
        """Applies any rewind made after `planned_change`, the last change that the step knew of."""
        if self.rewind is None or self.rewind.change <= planned_change:
            return records
        return {**records, **self.rewind.machines}

    def overrides_after(self, now: int) -> tuple[Override, ...]:
        return tuple(override for override in self.overrides.values() if override.end > now)


@dataclass(frozen=True)
class Undoable:
    """A recent change, and what it replaced."""

    change: int
    time: float
    what: str
    standing: OperatorSettings
    events: Mapping[str, Event | None]
    machines: Mapping[str, MachineRecord]


def undoable(db: Database) -> tuple[Undoable, ...]:
    return state.get(db, "undoable", tuple[Undoable, ...]) or ()


def keep_undoable(db: Database, entries: tuple[Undoable, ...]) -> None:
    state.put(db, "undoable", entries)


def standing(db: Database) -> OperatorSettings:
    return state.get(db, "standing", OperatorSettings) or OperatorSettings()


def add(db: Database, change: Change, result: OperatorSettings) -> None:
    db.execute("INSERT OR REPLACE INTO changes VALUES (?, ?)", (change.id, codec.dumps(change)))
    state.put(db, "standing", result)


def newest(db: Database, count: int = -1) -> list[Change]:
    """Returns the latest `count` changes, or all of them by default, newest first."""
    rows = db.execute("SELECT record FROM changes ORDER BY id DESC LIMIT ?", (count,))
    return [codec.loads(Change, text) for (text,) in rows]
