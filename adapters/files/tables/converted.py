"""A file of another shape, rewritten as a plain table so that one reader serves all."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from adapters.files.tables.stamps import Seconds


@dataclass(frozen=True)
class Converted:
    rows: pd.DataFrame
    place: Callable[[int], str]
    """Where in the file a row came from, for messages."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    lengths: Seconds | None = None
    """How many seconds each row lasts, or 0 for a reading at an instant."""
