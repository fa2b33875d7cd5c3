"""What each step stores, so that the daemon can resume after a restart and replay the step."""

import logging
from dataclasses import dataclass, field

from adapters.store import Database, state
from cefctl.daemon.intake.tank_readings import Levels
from cefctl.daemon.settings import Settings
from controller.advice.decision import ControllerState
from controller.advice.record import Advice
from controller.plant.live import LiveReadings
from controller.staging.records import Records
from controller.state import Observations

log = logging.getLogger("cefctl.store")


@dataclass(frozen=True)
class StoredStepInputs:
    seen: Observations
    """Stored without `past`, which is rebuilt from the store's intervals at the step's revision."""
    memory: ControllerState
    settings: Settings
    solver_calls: tuple[str, ...] = ()
    """For each solver call, "" if it succeeded, or else why it failed."""
    cut_short: str = ""
    """Why the step was abandoned, or "" if it finished."""


@dataclass(frozen=True)
class CorrectionInputs:
    advice: Advice
    """The advice before the correction."""
    machines: Records
    live: LiveReadings


@dataclass(frozen=True)
class LastStep:
    revision: int
    present: float
    setpoints: Advice
    levels: Levels
    memory: ControllerState = field(default_factory=ControllerState)
    """The controller state to pass to the next step."""
    tick_id: str = ""
    retained: dict[str, str] = field(default_factory=dict)
    """The payloads to publish again after a restart, by topic."""
    change: int = 0
    """The id of the latest operator change that the step took into account."""


def last_step(db: Database) -> LastStep | None:
    try:
        return state.get(db, "last_step", LastStep)
    except (ValueError, TypeError, KeyError):
        log.exception("The last plan cannot be read. The next step starts without it.")
        return None
