"""The record of everything that an import changed."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adapters.files.tables.stamps import Seconds
from controller.calendar import Array, Mask
from controller.plant.validity import runs

MEANINGS = {
    "unreadable": "blank or marked bad in the file",
    "impossible": "impossible, removed",
    "wild": "wild, removed",
    "frozen": "frozen, removed",
    "dead_zero": "dead zero, removed",
    "below_zero": "just below zero, set to zero",
    "counter_dropout": "false count, bridged by the counter's gain",
    "counter_stall": "stalled count, bridged by the counter's gain",
    "counter_reset": "counter reset, removed",
    "filled_short": "filled linearly",
    "filled_total": "filled in the total instead",
    "filled_long": "filled from similar days",
    "gap": "left empty",
}
_COLUMNS = ["point", "source", "change", "start", "end", "count", "first_value"]


class ChangeLog:
    """Keeps one row for each run of readings or intervals that were changed in the same way."""

    def __init__(self) -> None:
        self._parts: list[pd.DataFrame] = []

    def add(
        self,
        where: tuple[str, str],
        masks: dict[str, Mask],
        spans: tuple[Seconds, Seconds],
        values_at: Callable[[NDArray[np.intp]], Array] | None = None,
    ) -> None:
        """`where` is the point and its source, and `spans` are each value's start and end."""
        for change, mask in masks.items():
            firsts, afters = runs(mask)
            if len(firsts):
                times = (spans[0][firsts], spans[1][afters - 1])
                shown = values_at(firsts) if values_at else np.nan
                cells = (*where, change, *times, afters - firsts, shown)
                self._parts.append(pd.DataFrame(dict(zip(_COLUMNS, cells, strict=True))))

    def table(self) -> pd.DataFrame:
        """The changes in time order, with `start` and `end` in epoch seconds."""
        if not self._parts:
            return pd.DataFrame(columns=_COLUMNS).astype({"start": int, "end": int, "count": int})
        return pd.concat(self._parts).sort_values("start", kind="stable", ignore_index=True)
