"""The two channels of a meter: energy delivered by the utility, and energy received by it."""

import re

from adapters.files.tables.cells import name_key

_RECEIVED = re.compile(r"(?<![a-z])(received|export(s|ed)?|to_grid|einspeisung)(?![a-z])")
_DELIVERED = re.compile(
    r"(?<![a-z])(delivered|import(s|ed)?|from_grid|consumption|usage|bezug)(?![a-z])"
)


def is_received(name: str) -> bool:
    return bool(_RECEIVED.search(name_key(name)))


def _other_words(name: str) -> list[str]:
    words = _DELIVERED.sub(" ", _RECEIVED.sub(" ", name_key(name))).replace("_", " ").split()
    return [word for word in words if word not in ("wh", "kwh", "mwh", "kw", "mw")]


def is_received_twin(name: str, delivered: str) -> bool:
    """Whether the names differ only in direction and unit, like `Export kW` and `Import kWh`."""
    return (
        is_received(name)
        and not is_received(delivered)
        and _other_words(name) == _other_words(delivered)
    )
