"""The daemon's record of the grid, read without disturbing it."""

from pathlib import Path

import pandas as pd

from adapters.store import changes, intervals, state, steps
from adapters.store.backup import reading
from controller.calendar import interval_start
from controller.errors import InputError
from controller.market.programs.events import Event
from controller.market.tariff.peaks import PeakCorrection
from controller.plant.points import LOADS, TEMPERATURES
from controller.plant.site_meter import electric_kw
from controller.site import Site

_POINTS = ("grid", "grid_peak", "price", *LOADS, *TEMPERATURES, "system")


def read_stored_meter(
    folder: Path, site: Site
) -> tuple[pd.DataFrame, tuple[Event, ...], list[PeakCorrection], int]:
    """Returns the readings at the site's step (NaN where suspect), the events, the peaks that
    operators corrected, and the time that the daemon has reached."""
    with reading(folder) as db:
        first, last = db.execute(
            "SELECT min(time), max(time + seconds) FROM intervals WHERE point = 'grid' AND trusted"
        ).fetchone()
        if first is None:
            raise InputError(f"{folder} holds no grid readings yet. Give --meter a file instead.")
        timeline = site.timeline(interval_start(first, 60, site.timezone), last)
        columns = {point: intervals.load(db, point, timeline).usable for point in _POINTS}
        columns["electric"] = electric_kw(
            site.plant, lambda p: intervals.load(db, p, timeline).usable, timeline.step_hours
        )
        events, peaks = state.events(db), list(changes.standing(db).peaks.values())
        now = max([last, *(steps.span(db) or ())])
    return pd.DataFrame(columns, timeline.index).dropna(axis=1, how="all"), events, peaks, now
