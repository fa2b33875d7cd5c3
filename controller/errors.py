class InputError(ValueError):
    """Something the user gave cannot be used. The message names the place, cause and remedy."""


class UnconfirmedError(InputError):
    """A change that looks like a mistake, and that nobody has confirmed."""

    def __init__(self, what: str, confirmations: tuple[str, ...]) -> None:
        super().__init__(f"Not done yet: {what}. {' '.join(confirmations)}")
        self.what, self.confirmations = what, confirmations


class SolveError(RuntimeError):
    """A solver gave no usable answer. The message is fit for an operator."""
