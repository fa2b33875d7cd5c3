"""What the rows above a header say of the table: its time zone, and its columns' own names."""

import re
from datetime import timedelta, timezone, tzinfo

from adapters.files.tables.cells import kind, name_key, plain
from controller.calendar import HOUR

_ZONE_TITLE = re.compile(r"time ?zone\W+(.*)", re.IGNORECASE)
_ZONE_KEY = re.compile(r"time_?zone|tz|(utc|gmt)_offset(_seconds|_hours)?")
_PLACEHOLDER = re.compile(r"[^\W\d]+_?\d+")


def stated_zones(titles: list[list[str]]) -> tuple[list[tzinfo], list[str]]:
    """Returns the fixed offsets, and the texts that may name a zone.

    A block of site data has its keys in one row and their values in the next.
    """
    texts: list[str] = []
    for position, keys in enumerate(titles):
        named = [at for at, key in enumerate(keys[:100]) if _ZONE_KEY.fullmatch(name_key(key))]
        if named and named[-1] > 1:
            below = titles[position + 1 : position + 3]  # A row of units may come between.
            texts += [plain(row[at]) for row in below for at in named if at < len(row)]
        elif title := _ZONE_TITLE.search(" ".join(keys)):
            texts.append(title[1])
    numbers = [float(text) for text in texts if re.fullmatch(r"[-+]?\d{1,5}(\.\d+)?", text)]
    seconds = [number * HOUR if abs(number) <= 14 else number for number in numbers]
    offsets = [s for s in seconds if s % 900 == 0 and abs(s) <= 14 * HOUR]
    return [timezone(timedelta(seconds=s)) for s in offsets], texts


def keyed_names(names: list[str], titles: list[list[str]]) -> list[str]:
    """A report may head its columns `Point_1`, `Point_2`, and say above which point each is."""
    key = {
        name_key(row[0]): row[1]
        for row in titles
        if len(row) > 1 and _PLACEHOLDER.fullmatch(name_key(row[0])) and kind(row[1]) == "text"
    }
    return [key.get(name_key(name), name) for name in names] if key else names
