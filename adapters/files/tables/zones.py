"""Names of time zones, and local clock times to UTC through the clock changes."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adapters.files.tables.cells import quoted
from adapters.files.tables.stamps import Seconds
from controller.calendar import DAY, Mask
from controller.errors import InputError

# Each region's abbreviations: for winter, for summer, and for whichever applies.
_REGIONS = {
    "America/New_York": (-5, "EST", "EDT", "ET EPT"),
    "America/Chicago": (-6, "CST", "CDT", "CT CPT"),
    "America/Denver": (-7, "MST", "MDT", "MT MPT"),
    "America/Los_Angeles": (-8, "PST", "PDT", "PT PPT"),
    "America/Anchorage": (-9, "AKST", "AKDT", ""),
    "America/Halifax": (-4, "AST", "ADT", ""),
    "America/St_Johns": (-3.5, "NST", "NDT", ""),
    "Pacific/Honolulu": (-10, "HST", "", ""),
    "Europe/London": (0, "", "BST", ""),
    "Europe/Lisbon": (0, "WET", "WEST", ""),
    "Europe/Brussels": (1, "CET MEZ", "CEST MESZ", ""),
    "Europe/Athens": (2, "EET", "EEST", ""),
    "Asia/Singapore": (8, "SGT HKT AWST", "", ""),
    "Asia/Tokyo": (9, "JST KST", "", ""),
    "Australia/Adelaide": (9.5, "ACST", "ACDT", ""),
    "Australia/Sydney": (10, "AEST", "AEDT", ""),
    "Pacific/Auckland": (12, "NZST", "NZDT", ""),
}
_CHUNK = 500_000
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?")
_IN_LABEL = re.compile(
    r"(?:UTC|GMT) ?[-+][\d:]+|(?:AFRICA|AMERICA|ASIA|AUSTRALIA|EUROPE|PACIFIC|US)/[\w/]+"
    r"|[A-Z]{3,}|(?<=\()[ECMP]T(?=\))"
)
# As in "(UTC-05:00) Eastern Time", whose clock does not keep to that offset in summer.
_WINDOWS_NAME = re.compile(r"(?:UTC|GMT)(?:[-+][\d:]+)?\) (?!Coordinated)[A-Z][a-z].*")


def _fixed(hours: float) -> tzinfo:
    return timezone(timedelta(hours=hours))


@cache
def _zone_names() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones() if name != "localtime"}


def _own_abbreviations(zone: tzinfo | None) -> dict[str, tzinfo]:
    """The zone's own abbreviations for winter and summer: CST in Shanghai is not Chicago's."""
    seasons = [datetime(2024, month, 15, tzinfo=zone or UTC) for month in (1, 7)]
    return {str(when.tzname()): timezone(when.utcoffset() or timedelta()) for when in seasons}


def stamp_zone(text: str, site: tzinfo | None) -> tzinfo | None:
    name = text.strip().upper()
    if name in ("Z", "UTC", "GMT", "UT"):
        return UTC
    if match := _OFFSET.fullmatch(name):
        return _fixed(int(match[1] + "1") * (int(match[2]) + int(match[3] or 0) / 60))
    if own := _own_abbreviations(site).get(name):
        return own
    for region, (hours, winter, summer, either) in _REGIONS.items():
        if name in either.split():
            return ZoneInfo(region)
        if name in winter.split() or name in summer.split():
            return _fixed(hours + (name in summer.split()))
    return ZoneInfo(_zone_names()[name]) if "/" in name and name in _zone_names() else None


def parse_zone(name: str) -> tzinfo:
    """Parses a user's zone name, such as `Europe/Paris`, or an offset such as `UTC-08:00`."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        if zone := stamp_zone(name, None):
            return zone
    raise InputError(
        f"{quoted(name)} is not a time zone. Name one such as America/Phoenix, or UTC-07:00."
    )


def label_zones(label: str, site: tzinfo | None) -> list[tzinfo]:
    """The zones that a heading such as `Time (CET)` may mean, the likeliest first.

    Headings often say CET or EST for a clock that changes with the seasons.
    """
    for text in _IN_LABEL.findall(_WINDOWS_NAME.sub("", label).upper()):
        if text in ("WEST", "WET") and text not in label:
            continue
        if (literal := stamp_zone(text, site)) is None:
            continue
        if literal is UTC:
            return [UTC]
        if site and (text in _own_abbreviations(site) or site == literal):
            return [site, literal]
        regions = [name for name, row in _REGIONS.items() if text in f"{row[1]} {row[2]}".split()]
        return [*map(ZoneInfo, regions), literal]
    return []


def local_to_utc(wall: Seconds, zone: tzinfo) -> tuple[Seconds, NDArray[np.int16], Mask]:
    """Returns each time's first UTC instant, the delay until it recurs, and if it is skipped."""
    seconds = np.empty_like(wall)
    repeat, skipped = np.zeros(len(wall), dtype=np.int16), np.zeros(len(wall), dtype=bool)
    for start in range(0, len(wall), _CHUNK):
        part = slice(start, start + _CHUNK)
        clock = pd.DatetimeIndex(wall[part].astype("datetime64[s]"))
        both = (
            clock.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
            for summer in (True, False)
        )
        one, other = (times.tz_convert(None).to_numpy().view(np.int64) for times in both)
        seconds[part], repeat[part] = np.minimum(one, other), np.abs(one - other)
        skipped[part] = np.isnat(one.view("datetime64[s]"))
    return seconds, repeat, skipped


def repeated_rows(
    wall: Seconds, doubled: Mask, series: NDArray[np.intp], content: Callable[[int], str]
) -> Mask:
    """Uses the file's order to find the rows of a repeated hour that follow the clock change."""
    later = np.zeros(len(wall), dtype=bool)
    rows = np.flatnonzero(doubled)
    if (wall[1:] < wall[:-1]).sum() > 3 * (wall[1:] > wall[:-1]).sum():  # Newest first.
        rows = rows[::-1]
    for _, group in pd.Series(rows).groupby([wall[rows] // DAY, series[rows]]):
        night = group.to_numpy()
        turns = np.flatnonzero(np.diff(wall[night]) <= 0)
        if len(turns) == 1:
            later[night[turns[0] + 1 :]] = True
            continue
        # Sorted by clock time, shuffled, or with rows repeated: take each clock time by itself.
        for _, same in group.groupby(wall[night]):
            twins = same.to_numpy()
            differs = np.array([content(row) != content(twins[0]) for row in twins])
            later[twins] = differs if differs.any() else twins != twins[0]
    return later
