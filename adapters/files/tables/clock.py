"""A table's times in UTC, from one column or from several."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_string_dtype

from adapters.files.tables.cells import quoted, words
from adapters.files.tables.columns import Columns
from adapters.files.tables.hours import time_of_day
from adapters.files.tables.numbers import BadCellError
from adapters.files.tables.stamps import Seconds, Stamps, parse_stamps, stamps_from_numbers
from adapters.files.tables.titles import stated_zones
from adapters.files.tables.zones import label_zones, local_to_utc, repeated_rows, stamp_zone
from controller.calendar import DAY, Mask


def _as_texts(table: Columns, column: str) -> NDArray[np.object_]:
    cells = table.cells(column)
    if (blank := cells.isna().to_numpy()).any():
        raise table.error(int(blank.argmax()), column, "is no time. Fill or delete the row.")
    return np.asarray(cells if is_string_dtype(cells) else table.texts(column), dtype=object)


def _single(table: Columns, column: str, *, has_clock: bool) -> Stamps:
    cells = table.cells(column)
    if len(table) and table.kind(column) == "number":
        return stamps_from_numbers(table.numbers(column, required=True))
    if has_clock and len(table) and cells.hasnans and pd.notna(cells.iloc[0]):
        # A report may show the date only beside each day's first hour.
        return parse_stamps(map(str, cells.ffill()), table.options.date_order)
    return parse_stamps(_as_texts(table, column), table.options.date_order)


def read_stamps(table: Columns, columns: Sequence[str]) -> Stamps:
    """Reads one stamp column, or a date (or year, month and day) and time-of-day columns."""
    try:
        if words(columns[0])[:1] in (["year"], ["yr"]) and len(columns) >= 3:
            parts = zip(*(table.texts(column) for column in columns[:3]), strict=True)
            days, rest = parse_stamps(["-".join(part) for part in parts], "ymd"), columns[3:]
        else:
            days, rest = _single(table, columns[0], has_clock=len(columns) > 1), columns[1:]
    except BadCellError as bad:
        raise table.error(bad.position, columns[0], bad.problem) from None
    if not rest:
        return days
    clock, midnights = time_of_day(table, rest), days.wall // DAY * DAY
    return replace(clock, wall=midnights + clock.wall, midnights=midnights)


def _flagged_repeats(table: Columns) -> Mask | None:
    column = table.find("dst flag", "dstflag", "repeated hour flag", "repeatedhourflag")
    if column is None:
        return None
    return table.cells(column).astype(str).str.strip().str.upper().isin(("Y", "TRUE")).to_numpy()


class Clock:
    def __init__(self, table: Columns, columns: Sequence[str], zone: tzinfo | None) -> None:
        self._table, self._column, self._zone = table, columns[0], zone
        self.stamps = read_stamps(table, columns)
        if self.stamps.repeated is None:
            self.stamps = replace(self.stamps, repeated=_flagged_repeats(table))
        offsets, titles = stated_zones(table.titles)
        self._labelled = label_zones(", ".join([*columns, *map(table.unit, columns)]), zone)
        self._labelled = self._labelled or [*offsets[:1], *label_zones(", ".join(titles), zone)]
        named = table.find("time zone", "timezone", "tz", "utc offset")
        if named and self.stamps.zones == [""] and table.kind(named) != "number":
            codes, zones = pd.factorize(np.array(table.texts(named), dtype=object))
            self.stamps = replace(self.stamps, zones=zones.tolist(), zone_of=codes.astype(np.int32))

    def _candidates(self, spelling: str, row: int) -> list[tzinfo]:
        if not spelling:
            if zones := self._labelled or ([self._zone] if self._zone else []):
                return zones
            problem = "names no time zone. Give the site, or the zone with "
            problem += "`cefctl import --timezone`."
        elif zone := stamp_zone(spelling, self._zone):
            return [zone]
        else:
            problem = f"has the unknown zone {quoted(spelling)}. Write an offset such as +05:30, "
            if self._zone:
                problem += f"or remove the name if the times are those of {self._zone}."
            else:
                problem += "or give the zone that uses this name with `cefctl import --timezone`."
        raise self._table.error(row, self._column, problem)

    def _content(self, row: int) -> str:
        return str([self._table.cells(column).iloc[row] for column in self._table.columns[:50]])

    def _local(
        self, own: Mask, shift: int, zone: tzinfo, series: NDArray[np.intp]
    ) -> tuple[Seconds, Mask]:
        wall = self.stamps.wall[own]
        wall += shift
        seconds, repeat, skipped = local_to_utc(wall, zone)
        if (doubled := repeat > 0).any():
            marked = self.stamps.repeated
            if marked is not None and marked[own].any() and doubled[marked[own]].all():
                later = marked[own]
            elif own.all():  # Spares a large file two copies.
                later = repeated_rows(wall, doubled, series, self._content)
            else:
                rows = np.flatnonzero(own)
                later = repeated_rows(
                    wall, doubled, series[own], lambda at: self._content(rows[at])
                )
            seconds[later] += repeat[later]
        return seconds, skipped

    def utc(
        self, shift: int = 0, series: NDArray[np.intp] | None = None
    ) -> list[tuple[Seconds, Mask]]:
        """For each zone that the file may mean, returns epoch seconds and a mask of skipped times.

        `shift` moves the wall clock first, and `series` tells the tags of a long table apart.
        """
        count = len(self.stamps.wall)
        tags = np.zeros(count, dtype=np.intp) if series is None else series
        choices = max(1, len(self._labelled)) if "" in self.stamps.zones else 1
        found = [(np.empty(count, np.int64), np.zeros(count, bool)) for _ in range(choices)]
        for code, spelling in enumerate(self.stamps.zones):
            own = self.stamps.zone_of == code
            zones = self._candidates(spelling, int(own.argmax()))
            for choice, (seconds, skipped) in enumerate(found):
                zone = zones[min(choice, len(zones) - 1)]
                seconds[own], skipped[own] = self._local(own, shift, zone, tags)
        return found

    def describe(self, choice: int) -> str | None:
        """Says which zone the headings were taken to mean, unless it is the user's own."""
        if "" in self.stamps.zones and self._labelled not in ([], [self._zone]):
            return f"times were read in {self._labelled[choice]}, going by its headings."
        return None

    def skipped_time_error(self, row: int) -> Exception:
        problem = "is in the hour that local clocks skip in spring. Correct or delete it."
        if self._zone and not self._labelled and not self.stamps.zones[self.stamps.zone_of[row]]:
            before = datetime.fromtimestamp(self.stamps.wall[row] - DAY, UTC).astimezone(self._zone)
            problem += (
                f" If the file keeps standard time all year, its zone is not {self._zone} but an "
                f"offset: `cefctl import --timezone UTC{before.isoformat()[-6:]}`."
            )
        return self._table.error(row, self._column, problem)
