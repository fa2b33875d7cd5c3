class InputError(ValueError):
    """Something the user gave cannot be used. The message names the place, cause and remedy."""


class UnconfirmedError(InputError):
    """A change that looks like a slip, and that nobody has confirmed."""

    def __init__(self, what: str, doubts: tuple[str, ...]) -> None:
        super().__init__(f"Not done yet: {what}. {' '.join(doubts)}")
        self.what, self.doubts = what, doubts


class SolveError(RuntimeError):
    """A solver gave no usable answer. The message is fit for an operator."""
