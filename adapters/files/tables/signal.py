"""One series as read from a file, and the handling of duplicate time stamps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adapters.files.tables.cells import quoted
from adapters.files.tables.options import ReadOptions
from adapters.files.tables.stamps import Seconds
from adapters.files.tables.timeline import usual_step
from adapters.files.tables.units import standard_unit, unit_in_name
from controller.calendar import Array, Mask
from controller.errors import InputError

CHOOSE_REPEAT = "Delete one, or choose with `cefctl import --repeats first|last|mean`."
Refusal = Callable[[int, bool], InputError]
"""Builds the error from a conflicting value's position, and whether most times conflict."""


@dataclass(frozen=True)
class Signal:
    """The values are in time order. NaN stands for a blank or a word such as `Bad`."""

    name: str
    seconds: Seconds
    values: Array
    unit: str
    """The unit written beside the values, or in a row or column of units. It may be empty."""
    end_stamped: bool
    repeats: int = 0
    """How many rows were left out because they repeated a time."""
    headings: tuple[str, ...] = ()
    """In a long table, the headings of the tag columns and then of the value column."""
    per_interval: bool = False
    """The file gives each value a start and an end, which suggests that it is not a counter."""
    lengths: Seconds | None = None
    """Each value's duration in seconds, or 0 where the file does not state it."""

    def starts(self) -> Seconds:
        if not self.end_stamped or not len(self.seconds):
            return self.seconds
        # A little over the step may be jitter or a longer day; much more is a gap.
        step = usual_step(self.seconds)
        before = np.diff(self.seconds, prepend=self.seconds[0] - step)
        return self.seconds - np.where(before < 1.5 * step, before, step)

    def stated_unit(self, fits: Callable[[str], object] = bool) -> str:
        """The first unit that `fits`: from beside the values, the name, or the heading."""
        said = [self.unit, *map(unit_in_name, (self.name, *self.headings[-1:]))]
        return next(filter(fits, said), next(filter(None, said), ""))

    def only(self, rows: Mask | NDArray[np.intp]) -> Self:
        lengths = None if self.lengths is None else self.lengths[rows]
        return replace(self, seconds=self.seconds[rows], values=self.values[rows], lengths=lengths)


def without_repeats(signal: Signal, options: ReadOptions, refusal: Refusal) -> Signal:
    """Removes duplicate times. Conflicting values are an error without `options.repeats`."""
    fresh = np.append(True, signal.seconds[1:] != signal.seconds[:-1])
    if fresh.all():
        return signal
    group = np.cumsum(fresh) - 1
    kept = pd.Series(signal.values).groupby(group).agg(options.repeats or "first").to_numpy()
    differs = ~np.isclose(signal.values, kept[group], 1e-9, 0) & ~np.isnan(signal.values)
    repeated = len(np.unique(group[~fresh]))
    # A correction touches a few times. Two meters disagree at nearly all that they share.
    mostly = differs.sum() >= max(3, repeated / 2) and repeated >= len(kept) / 4
    if differs.any() and not options.repeats:
        raise refusal(int(differs.argmax()), bool(mostly))
    if mostly:
        options.note(
            f"{quoted(signal.name)} has different values at {repeated:,} of its {len(kept):,} "
            "times. Check that --repeats has not mixed different series."
        )
    return replace(signal.only(fresh), values=kept, repeats=signal.repeats + len(fresh) - len(kept))


def can_join(parts: Sequence[Signal]) -> bool:
    units = {standard_unit(part.unit) or part.unit for part in parts if part.unit}
    return len(units) <= 1 and len({part.end_stamped for part in parts}) == 1


def joined(parts: Sequence[Signal]) -> Signal:
    """Joins the pieces of a series. The result may have duplicate times."""
    lengths = None
    if any(part.lengths is not None for part in parts):
        lengths = np.concatenate([0 * p.seconds if p.lengths is None else p.lengths for p in parts])
    whole = replace(
        parts[0],
        seconds=np.concatenate([part.seconds for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        unit=max(part.unit for part in parts),
        repeats=sum(part.repeats for part in parts),
        lengths=lengths,
    )
    return whole.only(np.argsort(whole.seconds, kind="stable"))
