"""What a bridge says of itself on its status topic."""

from pydantic import BaseModel, ConfigDict

STATUS_SECONDS = 30.0
"""A bridge repeats its status this often, so that silence shows that it hangs."""


class BridgeStatus(BaseModel):
    model_config = ConfigDict(frozen=True)

    online: bool
    problems: tuple[str, ...] = ()
    """Sentences for an operator."""
    critical: bool = False
    """Whether setpoints that the plant should follow do not reach it."""
    doing: str = ""
