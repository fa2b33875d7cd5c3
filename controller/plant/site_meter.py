"""The balance at the site's meter, from the series that the daemon keeps.

grid = electric + plant - generation - solar - the batteries' discharge
"""

from collections.abc import Callable

import numpy as np

from controller.calendar import Array
from controller.plant.equipment import Plant

SeriesOf = Callable[[str], Array]
"""Gives a point's value in each interval, or NaN. A level is that at the interval's end."""


def own_supply_kw(plant: Plant, series: SeriesOf, hours: float) -> Array | float:
    """What the generators, the solar array and the batteries gave. NaN if any part is unknown."""
    parts = [battery.discharge_between(series(battery.name), hours) for battery in plant.batteries]
    parts += [series("solar")] if plant.solar else []
    parts += [series("generation")] if plant.generators else []
    return sum(parts, 0.0)


def electric_kw(plant: Plant, series: SeriesOf, hours: float) -> Array:
    """The campus's load: as measured, or else derived from the other meters."""
    measured, drawn = series("electric"), series("plant")
    if all(group.is_generator for group in plant.groups):  # there is no plant to meter
        drawn = np.where(np.isnan(drawn), plant.standing_kw, drawn)
    rest = series("grid") - drawn + own_supply_kw(plant, series, hours)
    return np.where(np.isnan(measured) & (rest >= 0), rest, measured)
