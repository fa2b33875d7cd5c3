"""How a bridge reports a failure, and the result of a connection test."""

from dataclasses import dataclass, field


class BridgeError(Exception):
    """A peer cannot be used for now. The message is a sentence for an operator, with no secret."""

    def __init__(self, message: str, wait: float = 0.0) -> None:
        super().__init__(message)
        self.wait = wait
        """The seconds that the peer asked us to wait before a retry."""


def back_off(failures: int, first: float, longest: float) -> float:
    return float(min(first * 2 ** min(failures - 1, 20), longest))


@dataclass
class ConnectionTest:
    """The result of testing a bridge's connections once. Each item is a sentence."""

    passed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
