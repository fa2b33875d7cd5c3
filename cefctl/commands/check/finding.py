"""One thing that a check has to say."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "warning", "error"]
    check: str
    """A name that scripts can rely on."""
    message: str


def warning(check: str, message: str) -> Finding:
    return Finding("warning", check, message)
