from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "warning", "error"]
    check: str
    """A stable identifier that scripts can rely on."""
    message: str


def warning(check: str, message: str) -> Finding:
    return Finding("warning", check, message)
