"""Cuts a past year's season from the history, checks it, and fills its gaps."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from adapters.files.history import require_window
from adapters.files.importing.similar_days import fill_from_similar_days
from controller.calendar import HOUR, Mask, Timeline, local_time, month_of, month_span, timestamp
from controller.errors import InputError
from controller.plant.validity import runs
from controller.site import Site
from sim.nomination.study import PastYear
from sim.scenario import Scenario

LONGEST_GAP_HOURS = 72
LARGEST_MISSING_SHARE = 0.15


def _gaps(timeline: Timeline, missing: Mask) -> list[tuple[int, int]]:
    edges = np.append(timeline.instants, timeline.end).tolist()
    return [(edges[first], edges[after]) for first, after in zip(*runs(missing), strict=True)]


def _excessive_gap(timeline: Timeline, missing: Mask) -> str | None:
    """Describes the missing data if it is too much to estimate. The lead-in is checked last."""
    lead_in, *months = timeline.months
    for month in (*months, lead_in):
        if (share := missing[timeline.months[month]].mean()) > LARGEST_MISSING_SHARE:
            role = ", the lead-in month that sets the first baselines" * (month == lead_in)
            return f"{'all' if share == 1 else f'{share:.0%}'} of {month}{role}"
    for start, end in _gaps(timeline, missing):
        if end - start > LONGEST_GAP_HOURS * HOUR:
            when = f"{local_time(start, timeline.zone):%Y-%m-%d %H:%M}"
            limit = f"at most {LONGEST_GAP_HOURS} in a row can be estimated"
            return f"{(end - start) / HOUR:g} hours from {when}, and {limit}"
    return None


def _filled(site: Site, history: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """Fills only gaps within the timeline, so that the notes list every estimated value."""
    starts = pd.DatetimeIndex(history.index).as_unit("s").to_numpy("datetime64[s]").astype(np.int64)
    inside = (starts >= timeline.start) & (starts < timeline.end)
    filled = {}
    for point in site.needed_points:
        values = history[point].to_numpy(float)
        estimates = fill_from_similar_days(starts, values, ZoneInfo(site.timezone))
        filled[point] = np.where(inside, estimates, values)
    return history.assign(**filled)


def past_year(
    site: Site, history: pd.DataFrame, year: int, months: Sequence[int], data: Path
) -> PastYear:
    """Starts a month before the first of `months`. Gaps are filled from similar days."""
    zone, needed = site.timezone, site.needed_points
    start, _ = month_span(month_of(date(year, min(months), 1) - timedelta(days=1)), zone)
    _, end = month_span(month_of(date(year, max(months), 1)), zone)
    timeline, first = site.timeline(start, end), history.index[0]
    require_window(history, first, first, needed, data, zone)
    missing = history[needed].reindex(timeline.index).isna().any(axis=1).to_numpy()
    if gap := _excessive_gap(timeline, missing):
        begins, ends = pd.DatetimeIndex(history.index[[0, -1]]).tz_convert(zone)
        raise InputError(
            f"{data} runs from {begins:%Y-%m-%d} to {ends:%Y-%m-%d} and lacks {gap}. "
            f"Add the data, take {year} out of --years, or choose other --months."
        )
    whole = _filled(site, history, timeline)
    require_window(whole, timestamp(start), timestamp(end), needed, data, zone)
    return PastYear(year, Scenario(site, whole, start, end), _gaps(timeline, missing))
