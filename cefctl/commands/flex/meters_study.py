"""`flex meters`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from adapters.files.flexibility.columns import blamed_on
from adapters.files.flexibility.meters import read_meters
from cefctl.reports.flex.meters import meters_report
from cefctl.reports.flex.report import Report
from flexibility.meters.screening import screen_meters
from flexibility.meters.split import COOLING, HEATING


def run(
    data: Path,
    weather: Path | None,
    *,
    zone: str,
    unit: str,
    breaks_c: Mapping[str, float],
    event_outdoor_c: Mapping[str, float],
    change_c: float,
    clusters: int | None,
    select: int | None,
) -> Report:
    """Screens for the modes that `breaks_c` names."""
    loads, outdoor = read_meters(data, weather, zone, unit)
    modes = [replace(m, break_c=breaks_c[m.name]) for m in (HEATING, COOLING) if m.name in breaks_c]
    with blamed_on(data, weather):
        screening = screen_meters(
            loads,
            outdoor,
            modes,
            change_c=change_c,
            clusters=clusters,
            select=select,
            event_outdoor_c=event_outdoor_c,
        )
    notes = []
    if unmatched := len(loads) - outdoor.reindex(loads.index).count():
        notes.append(f"{unmatched:,} of {len(loads):,} times have no temperature and are left out.")
    return meters_report(screening, loads, change_c, notes)
