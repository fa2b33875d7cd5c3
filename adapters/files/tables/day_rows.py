"""Utilities' interval data: a row for each day, and a column for each time of day."""

import re

import numpy as np
import pandas as pd

from adapters.files.tables.columns import Columns
from adapters.files.tables.converted import Converted
from adapters.files.tables.time_columns import says_end

_TIME_OF_DAY = re.compile(
    r"(?:he|h|hr|hour(?: ending)?)?[ _]?"
    r"(\d\d?:\d\d(?::00)?(?: ?[ap]m)?|\d\d? ?[ap]m|[01]?\d|2[0-5])(?: ?- ?\d\d?:\d\d)?",
    re.IGNORECASE,
)


def unfold_days(table: Columns) -> Converted | None:
    """Reshapes such a table to have a row for each value. Returns None for any other table."""
    clocks = {name: match[1] for name in table.columns if (match := _TIME_OF_DAY.fullmatch(name))}
    others = [name for name in table.columns if name not in clocks]
    if len(clocks) not in (24, 25, 48, 96, 288) or len(others) > 10:
        return None
    dated = [name for name in others if table.kind(name) == "stamp"]
    if not dated or re.search(r"[1-9]\d?:\d\d:|[ T]0?[1-9]\d?:", " ".join(table.texts(dated[0]))):
        return None
    values = table.matrix(list(clocks))
    rows, columns = np.nonzero(np.isfinite(values))
    kept = [name for name in others if table.kind(name) != "number" or "meter" in name.casefold()]
    unfolded = {name: np.array(table.texts(name), dtype=object)[rows] for name in kept}
    hour = "hour ending" if any(map(says_end, clocks)) else "hour"
    unfolded |= {hour: np.array([*clocks.values()])[columns], "value": values[rows, columns]}
    return Converted(pd.DataFrame(unfolded), lambda row: table.place(rows[row]))
