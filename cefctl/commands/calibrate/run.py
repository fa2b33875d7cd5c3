"""`cefctl calibrate`: reads the files, fits the plant, and warns of the fit's weaknesses."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.history import read_history
from adapters.files.tables.cells import name_key
from adapters.files.tables.text import read_text
from adapters.site import load_site
from cefctl.commands.calibrate.figures import Figure, visible_groups, with_figures
from cefctl.commands.calibrate.fitting import FOLDS, Chosen, Search, Uncertainty, Values
from cefctl.commands.calibrate.hours import METHODS, Hours, output_columns, usable_hours
from cefctl.commands.calibrate.own_power import SOLAR_USED, with_own_power, without_own_power
from cefctl.commands.calibrate.site_lines import plant_of, site_lines, unit_of
from cefctl.inputs import parse_date
from cefctl.reports.calibration import Calibration, FittedFigure
from controller.calendar import instant_of, timestamp
from controller.errors import InputError
from controller.plant.equipment import Plant
from controller.plant.points import POINTS
from controller.site import Site

_MIN_SPANS = 14
_HIGH_CORRELATION = 0.9
# A parameter is poorly determined if its standard error exceeds this share of its range.
_LOOSE = 0.02
_POOR_FIT = 0.15


def _history(
    site: Site, data: Path, start: str | None, end: str | None, notes: list[str]
) -> pd.DataFrame:
    zone, plant = site.timezone, site.plant
    flows, levels = (
        [*output_columns(plant), SOLAR_USED],
        {name_key(b.name): b.name for b in plant.batteries},
    )
    history = read_history(data, zone, 60, notes.append, flows, site.units, levels=list(levels))
    first, last = (
        None if day is None else timestamp(instant_of(parse_date(day, flag), zone))
        for day, flag in ((start, "--start"), (end, "--end"))
    )
    history = history.loc[first : last and last - pd.Timedelta(seconds=1)]
    if history.empty:
        raise InputError(f"{data} has no rows from --start until --end. Choose other dates.")
    history = history.dropna(axis=1, how="all").rename(columns=levels)
    for point in ("grid", "electric", *plant.served, *{"outdoor"} & set(plant.weather_points)):
        if point not in history:
            raise InputError(
                f"{data} has no {point} values{' for these dates' * bool(start or end)}. The fit "
                "needs the thermal loads, and takes the plant's power to be grid less electric. "
                f"Add a column such as {POINTS[point].example_columns}."
            )
    history = history.drop(columns=list(site.unused_points), errors="ignore").tz_convert(zone)
    try:
        return with_own_power(plant, history, notes)
    except InputError as error:
        raise InputError(f"{data} {error}") from error


def _require_usable_data(plant: Plant, hours: Hours, data: Path) -> None:
    days = len(set(hours.times.date))
    if days < (least := _MIN_SPANS if hours.method == "days" else FOLDS):
        raise InputError(
            f"{data} has usable readings on {days} day(s), and the fit needs {least}. "
            f"{METHODS[hours.method]} Give a longer history; `cefctl check` shows gaps and faults."
        )
    if not visible_groups(plant, hours):
        raise InputError(f"By {data}, no machine that draws power ever ran. Choose other dates.")
    measured, rated = hours.measured_kw.mean(), hours.drawn_kw(plant).mean()
    if not 0.1 * rated < measured < 10 * rated:
        raise InputError(
            f"In {data}, grid less electric, with any power of the site's own, averages "
            f"{measured:,.0f} kW, where the site file's machines would draw {rated:,.0f} kW. "
            "Check the units, and that grid includes the plant and electric does not."
        )


def _warnings(
    search: Search, chosen: Chosen, values: Values, uncertainty: Uncertainty
) -> Iterator[str]:
    for figure, value in values.items():
        if np.isclose(value, figure.bounds, rtol=1e-9, atol=1e-12).any():
            bound = "lowest" if value < np.mean(figure.bounds) else "highest"
            remedy = "Check the meters and the site file's units."
            yield f"The {figure.name} reached the {bound} value that the fit allows. {remedy}"
    loose = {f for f, d in uncertainty.deviations.items() if d > _LOOSE * np.ptp(f.bounds)}
    for (i, one), (j, other) in combinations(enumerate(values), 2):
        if abs(uncertainty.correlations[i, j]) > _HIGH_CORRELATION and loose & {one, other}:
            remedy = "Use the two together, and trust neither alone."
            yield f"The data cannot tell the {one.name} from the {other.name}. {remedy}"
    for kept, rival in search.alternatives(chosen):
        yield f"The data cannot tell the {kept.name} from the {rival.name}, which fits as well."
    if any(figure.key in ("auxiliaries", "part_load") for figure in values):
        yield "In each hour, as few machines as could make the output are taken to have run."


def _unfitted(plant: Plant, hours: Hours) -> Iterator[str]:
    visible = visible_groups(plant, hours)
    if unseen := [group.name for group in plant.groups if group.power and group not in visible]:
        yield f"The figures of {', '.join(unseen)} are kept: the meters saw too little of them."
    if "wet_bulb" in plant.weather_points and np.isnan(hours.air.wet_bulb).all():
        yield "The site file has wet-bulb figures, and the history too little wet_bulb to try them."


def _shown(site: Site, figure: Figure, values: Values, error: float) -> FittedFigure:
    group = site.plant.group(figure.groups[0]) if figure.groups else None
    unit, size = ("times power", 1.0) if figure.load else unit_of(figure.key, group, site.units)
    shown = (float(f"{size * x:.4g}") for x in (figure.prior, values[figure], 2 * error))
    return FittedFigure(figure.name, unit, *shown)


def calibration_of(site_file: Path, data: Path, start: str | None, end: str | None) -> Calibration:
    config, notes = load_site(site_file), list[str]()
    site, plant = config.site, without_own_power(config.site.plant)
    if not any(group.power for group in plant.groups):
        raise InputError(
            f"{site_file} has no machine that draws power for its output, such as a chiller or a "
            "heat pump, so there is nothing to fit. Take its figures from the makers' data sheets."
        )
    hours = usable_hours(plant, _history(site, data, start, end, notes), notes)
    _require_usable_data(plant, hours, data)
    search, before = Search(plant, hours), hours.drawn_kw(plant)
    chosen = search.best()
    errors, values = search.held_out_errors(chosen), search.values(chosen)
    uncertainty = search.uncertainty(values)
    lines = ""
    if search.is_better(errors, than=hours.measured_kw - before):
        lines = site_lines(read_text(site_file), config, with_figures(plant, values))
        notes += _warnings(search, chosen, values, uncertainty)
    if (share := np.abs(errors).mean() / hours.measured_kw.mean()) > _POOR_FIT:
        notes.append(
            f"Even the fit is off by {share:.0%} of the plant's power. Look for a broken meter, "
            "clocks that disagree, or a load that is in grid and not in electric."
        )
    spans = {
        "measured": hours.measured_kw,
        "before": before,
        "after": hours.drawn_kw(without_own_power(plant_of(lines, config))) if lines else before,
        "unseen_error": errors,
        **{point: hours.by_span(np.asarray(c)) for point, c in hours.air._asdict().items()},
    }
    return Calibration(
        site,
        hours.method,
        METHODS[hours.method],
        len(hours.times),
        pd.DataFrame(spans, hours.starts),
        [_shown(site, figure, values, error) for figure, error in uncertainty.deviations.items()],
        [one.name for one in search.refinements if one not in chosen],
        lines,
        [*dict.fromkeys(notes), *_unfitted(plant, hours)],
    )
