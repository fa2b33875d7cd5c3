"""The payload of a bridge's status topic."""

from pydantic import BaseModel, ConfigDict

STATUS_SECONDS = 30.0
"""A bridge repeats its status this often, so silence means that it has hung."""


class BridgeStatus(BaseModel):
    model_config = ConfigDict(frozen=True)

    online: bool
    problems: tuple[str, ...] = ()
    """Sentences for an operator."""
    critical: bool = False
    """Whether setpoints that the plant should follow are failing to reach it."""
    doing: str = ""
