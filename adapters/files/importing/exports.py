"""The files being imported, as one collection of named series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from adapters.files.tables import ReadOptions, read_table
from adapters.files.tables.cells import name_key, quoted
from adapters.files.tables.series import SETTLE_REPEATS, SeriesSet, Signal, without_repeats
from adapters.files.tables.table import utc_index
from adapters.files.tables.units import standard_unit
from controller.errors import InputError


@dataclass(frozen=True)
class Place:
    """One series in one file."""

    series: SeriesSet
    name: str

    @property
    def path(self) -> Path:
        return self.series.table.path


def _letters(name: str) -> str:
    return name_key(name).replace("_", "")


class Exports:
    def __init__(self, paths: Sequence[Path], zone: str | None, options: ReadOptions) -> None:
        self.options = options
        self.files = [read_table(path, options).series(zone) for path in dict.fromkeys(paths)]
        self.places = [Place(series, name) for series in self.files for name in series.names]

    def find(self, text: str) -> list[Place]:
        """`COLUMN` in every file that has it, or `FILE:COLUMN` in one."""
        found = []
        for series in self.files:
            path = series.table.path
            prefixes = (f"{file}:" for file in (path, path.name) if text.startswith(f"{file}:"))
            wanted = text.removeprefix(next(prefixes, "")).strip()
            alike = [name for name in series.names if _letters(name) == _letters(wanted)]
            found += [Place(series, name) for name in ([wanted] if wanted in alike else alike)]
        return found

    def signal(self, places: Sequence[Place]) -> Signal:
        """The same series from several files, end to end."""
        if len({place.path for place in places}) < len(places):
            names = " and ".join(quoted(place.name) for place in places)
            raise InputError(f"{places[0].path} has both {names}. Write the name exactly.")
        first, *others = parts = [place.series.signal(place.name) for place in places]
        if not others:
            return first
        files = " and ".join(str(place.path) for place in places)
        units = {standard_unit(part.unit) or part.unit for part in parts if part.unit}
        if len(units) > 1 or any(part.end_stamped != first.end_stamped for part in others):
            raise InputError(
                f"{files} differ in the unit or the time stamps of {quoted(first.name)}. "
                "Map each by itself, as POINT=FILE:COLUMN:UNIT."
            )
        seconds = np.concatenate([part.seconds for part in parts])
        order = np.argsort(seconds, kind="stable")
        joined = replace(
            first,
            seconds=seconds[order],
            values=np.concatenate([part.values for part in parts])[order],
            unit=max(part.unit for part in parts),
            repeats=sum(part.repeats for part in parts),
        )
        signal, clash = without_repeats(joined, self.options.repeats)
        if clash is not None:
            when = utc_index(joined.seconds[clash : clash + 1])[0]
            raise InputError(
                f"{files} give {quoted(first.name)} different values at {when:%Y-%m-%d %H:%M} UTC. "
                f"If these are different meters, map each as POINT=FILE:COLUMN:UNIT. "
                f"{SETTLE_REPEATS}"
            )
        return signal
