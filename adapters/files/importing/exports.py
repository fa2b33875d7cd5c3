"""The files being imported, as one collection of named series."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from adapters.files.tables import ReadOptions, read_table
from adapters.files.tables.cells import quoted
from adapters.files.tables.series import SeriesSet
from adapters.files.tables.signal import CHOOSE_REPEAT, Signal, can_join, joined, without_repeats
from adapters.files.tables.table import utc_index
from controller.errors import InputError
from controller.units import US, UnitSystem


@dataclass(frozen=True)
class SeriesLocation:
    """One series in one file."""

    series: SeriesSet
    name: str

    @property
    def path(self) -> Path:
        return self.series.table.path


class Exports:
    def __init__(
        self,
        paths: Sequence[Path],
        zone: str | None,
        options: ReadOptions,
        units: UnitSystem = US,
        needed: Collection[str] = (),
    ) -> None:
        """`needed` are the points that the site needs, if there is a site file."""
        self.options, self.units, self.needed = options, units, needed
        self.files = [read_table(path, options).series(zone) for path in dict.fromkeys(paths)]
        self.places = [
            SeriesLocation(series, name) for series in self.files for name in series.names
        ]

    def find(self, text: str, *, loosely: bool = False) -> list[SeriesLocation]:
        """`COLUMN` in every file that has it, or `FILE:COLUMN` in one."""
        found = []
        for series in self.files:
            path = series.table.path
            prefixes = (f"{file}:" for file in (path, path.name) if text.startswith(f"{file}:"))
            wanted = text.removeprefix(next(prefixes, "")).strip()
            names = series.find_loosely(wanted) if loosely else series.called(wanted)
            found += [SeriesLocation(series, name) for name in names]
        return found

    def signal(self, places: Sequence[SeriesLocation]) -> Signal:
        """Joins the same series from several files, end to end."""
        if len({place.path for place in places}) < len(places):
            names = " and ".join(quoted(place.name) for place in places)
            raise InputError(f"{places[0].path} has both {names}. Write the name exactly.")
        parts = [place.series.signal(place.name) for place in places]
        if len(parts) == 1:
            return parts[0]
        files, name = " and ".join(str(place.path) for place in places), quoted(parts[0].name)
        apart = "each by itself, as POINT=FILE:COLUMN:UNIT."
        if not can_join(parts):
            raise InputError(
                f"{files} differ in the unit or the time stamps of {name}. Map {apart}"
            )
        whole = joined(parts)

        def refusal(position: int, mostly: bool) -> InputError:
            when = utc_index(whole.seconds[position : position + 1])[0]
            problem = f"{files} give {name} different values at {when:%Y-%m-%d %H:%M} UTC."
            remedy = f"If these are different meters, map {apart}"
            return InputError(f"{problem} {remedy}" + ("" if mostly else f" {CHOOSE_REPEAT}"))

        return without_repeats(whole, self.options, refusal)
