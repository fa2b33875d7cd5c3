"""What a step leaves in the store: enough to go on after a restart, and to replay it."""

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
    """Without its `past`, which is the store's intervals up to the step's revision."""
    memory: ControllerState
    settings: Settings
    solver_calls: tuple[str, ...] = ()
    """How each call of a solver ended: empty, or why it gave no answer."""
    cut_short: str = ""
    """Why the step was given up, if it was."""


@dataclass(frozen=True)
class CorrectionInputs:
    advice: Advice
    """That which was corrected."""
    machines: Records
    live: LiveReadings


@dataclass(frozen=True)
class LastStep:
    revision: int
    present: float
    setpoints: Advice
    levels: Levels
    memory: ControllerState = field(default_factory=ControllerState)
    """What it handed on."""
    tick_id: str = ""
    retained: dict[str, str] = field(default_factory=dict)
    """The payloads to publish again after a restart, by topic."""
    change: int = 0
    """The last of the operators' changes that it knew of."""


def last_step(db: Database) -> LastStep | None:
    try:
        return state.get(db, "last_step", LastStep)
    except (ValueError, TypeError, KeyError):
        log.exception("The last plan cannot be read. The next step starts without it.")
        return None
