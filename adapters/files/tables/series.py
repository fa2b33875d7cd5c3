"""A file as named series over time, however many tables it holds."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

from adapters.files.tables.cells import name_key, quoted
from adapters.files.tables.columns import Columns
from adapters.files.tables.signal import CHOOSE_REPEAT, Signal, can_join, joined, without_repeats
from adapters.files.tables.table_series import TableSeries
from adapters.files.tables.tags import VALUE_NAMES
from adapters.files.tables.units import standard_unit, unit_in_name
from controller.errors import InputError

Piece = tuple[TableSeries, str]


def _letters(name: str) -> str:
    return name_key(name).replace("_", "")


def _tokens(*names: str) -> set[str]:
    return {token for name in names for token in name_key(name).split("_") if token}


def _continues(earlier: Signal, later: Signal) -> bool:
    """Whether `later` is the same series under a reworded header."""
    both = (earlier, later)
    shared = min(s.seconds[-1] for s in both) - max(s.seconds[0] for s in both)
    units = {standard_unit(s.stated_unit()) for s in both} - {None}
    numbers = {tuple(re.findall(r"\d+", s.name)) for s in both} - {()}
    follows = shared < min(s.seconds[-1] - s.seconds[0] for s in both) / 2
    return bool(follows) and len(units) <= 1 and len(numbers) <= 1 and can_join(both)


class SeriesSet:
    """`names` are a wide table's columns of numbers, or a long table's tags."""

    def __init__(self, tables: Sequence[Columns], zone: tzinfo | None) -> None:
        self.table = tables[0]
        self._pieces: dict[str, list[Piece]] = {}
        first, *later = parts = [TableSeries(table, zone) for table in tables]
        for part in parts:
            for name in part.names:
                is_plain = part.table.label and name_key(name) in VALUE_NAMES
                own = part.table.label if is_plain else f"{part.table.label} {name}".strip()
                if part in later and own not in self._pieces and not part.table.label:
                    own = self._earlier_name(first, part, name) or own
                self._pieces.setdefault(own, []).append((part, name))
        self.names = list(self._pieces)

    def _earlier_name(self, first: TableSeries, part: TableSeries, name: str) -> str | None:
        """Columns are matched by name, and any that remain are matched by position."""
        if alike := [known for known in self._pieces if _letters(known) == _letters(name)]:
            return alike[0]
        old, new = (
            [own for own in one.names if _letters(own) not in map(_letters, other.names)]
            for one, other in ((first, part), (part, first))
        )
        if len(old) != len(new) or first.is_long or first.table.label:
            return None
        akin = [n for n in old if _tokens(n) <= _tokens(name) or _tokens(name) <= _tokens(n)]
        earlier = akin[0] if len(akin) == 1 else old[new.index(name)]
        later = part.signal(name)
        if not all(_continues(piece.signal(own), later) for piece, own in self._pieces[earlier]):
            return None
        self.table.options.note(
            f"{part.table.place(0)}: from here, {quoted(name)} was taken to go on from "
            f"{quoted(earlier)}. If it is another series, split the file."
        )
        return earlier

    def _spellings(self, name: str) -> list[str]:
        pieces = self._pieces[name]
        return [name, *(text for part, own in pieces for text in (own, part.alias(own)) if text)]

    def called(self, wanted: str) -> list[str]:
        """The series with this name, whatever its case, spaces and punctuation."""
        if wanted in self._pieces:
            return [wanted]
        letters = _letters(wanted)
        named = [name for name in self.names if _letters(name) == letters]
        return named or [n for n in self.names if letters in map(_letters, self._spellings(n))]

    def find_loosely(self, wanted: str) -> list[str]:
        """Matches the name without its unit, or else every word against the name or the rows."""
        if not (tokens := _tokens(wanted)):
            return []
        found = [n for n in self.names if _letters(n) == _letters(wanted + unit_in_name(n))]
        found = found or [
            n for n in self.names if any(tokens <= _tokens(s) for s in self._spellings(n))
        ]
        return found or [
            name
            for name, ((part, own), *_) in self._pieces.items()
            if _tokens(name) <= tokens <= _tokens(name, *part.details(own))
        ]

    def signal(self, name: str) -> Signal:
        parts = [replace(part.signal(own), name=name) for part, own in self._pieces[name]]
        if len(parts) == 1:
            return parts[0]
        if not can_join(parts):
            raise InputError(
                f"{self._pieces[name][-1][0].table.place(0)}: the header above changes the unit "
                f"or the time stamps of {quoted(name)}. Split the file there."
            )
        whole = joined(parts)

        def refusal(position: int, mostly: bool) -> InputError:
            remedy = "They seem to be different series: rename one." if mostly else CHOOSE_REPEAT
            problem = f"differs from the value for the same time under another header. {remedy}"
            return self.error(name, whole.seconds[position], problem)

        return without_repeats(whole, self.table.options, refusal)

    def error(self, name: str, second: int, problem: str) -> InputError:
        """An error about the value of the series `name` at the time `second`."""
        part, own = [(p, own) for p, own in self._pieces[name] if second in p.rows(own)[1]][-1]
        return part.error(own, second, problem)
