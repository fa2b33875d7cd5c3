"""What each series in an export seems to be, from its name and its unit."""

import re
from dataclasses import dataclass

import numpy as np

from adapters.files.importing.counters import looks_like_counter
from adapters.files.importing.exports import Exports, Place
from adapters.files.tables.cells import name_key
from adapters.files.tables.series import Signal
from adapters.files.tables.units import (
    POINT_UNITS,
    other_currency,
    scale_to,
    standard_unit,
    unit_in_name,
)
from controller.errors import InputError
from controller.plant.validity import LOADS

# In order of precedence: "electricity price" is a price, and "grid carbon" is carbon.
_HINTS = {
    "price": r"price|lmp|lbmp|tariff|preis|prix|precio",
    "carbon": r"carbon|co2|ghg|emission",
    "wet_bulb": r"wet_?bulb|(^|_)(oa_?)?wbt?($|_)|feuchtkugel",
    "outdoor": r"outdoor|outside|ambient|dry_?bulb|weather|(^|_)(oat|oa_t|temp)|aussen",
    "grid": r"grid|utility|import|main_meter",
    "cooling": r"cool|chw|chill|clg|cold|kälte",
    "heating": r"heat|hhw|(^|_)(hw|ht)|hot|steam|wärme",
    "electric": r"elec|power|demand|strom",
}
_BY_UNIT = {
    "cooling": "ton ton*h",
    "heating": "MMBtu MMBtu/h kBtu/h therm",
    "electric": "kW MW kWh MWh",
    "price": "USD/kWh USD/MWh cent/kWh",
    "carbon": "kg/MWh g/kWh lb/MWh kg/kWh",
}
_GLUED_UNIT = re.compile(r"(mmbtuh?|kbtuh?|tonhrs?|tons?|kwh?|mwh?|degf|degc)$", re.IGNORECASE)


@dataclass(frozen=True)
class Candidate:
    column: str
    """As `--map` takes it."""
    unit: str = ""
    point: str | None = None
    is_counter: bool = False
    median: float = np.nan
    problem: str = ""
    sure: bool = False
    """Its name is a history file's: the point and then the unit."""
    by_name: bool = False

    @property
    def mapping(self) -> str:
        unit = self.unit if _fits(self.point, self.unit) else "UNIT"
        if not other_currency(unit):
            unit = (standard_unit(unit) or unit).replace("*", "-")
        return f"{self.point}={self.column}:{unit}"


def _fits(point: str | None, unit: str) -> bool:
    target = POINT_UNITS.get(point or "")
    return bool(target and (scale_to(unit, target) or (target == "kW" and scale_to(unit, "kWh"))))


def _describe(column: str, signal: Signal) -> Candidate:
    key, glued = name_key(signal.name), _GLUED_UNIT.search(signal.name)
    unit = signal.unit or unit_in_name(signal.name) or (glued[0] if glued else "")
    hinted = [point for point, hint in _HINTS.items() if re.search(hint, key)]
    named = [point for point in hinted if _fits(point, unit) or not standard_unit(unit)]
    implied = [point for point, units in _BY_UNIT.items() if standard_unit(unit) in units.split()]
    point = next(iter(named + implied), None)
    known = signal.values[np.isfinite(signal.values)]
    return Candidate(
        column,
        unit,
        point,
        is_counter=len(known) > 24 and bool(unit and looks_like_counter(known)),
        median=float(np.median(known)) if len(known) else np.nan,
        sure=_fits(point, unit) and key in (point, f"{point}_{name_key(unit)}"),
        by_name=bool(named),
    )


def _candidates(exports: Exports, places: list[Place]) -> list[Candidate]:
    """Files that repeat a name for the same times hold different meters."""
    try:
        return [_describe(places[0].name, exports.signal(places))]
    except InputError as error:
        if len(places) == 1:
            return [Candidate(places[0].name, problem=str(error))]
    apart = []
    for place in places:
        column = f"{place.path}:{place.name}"
        try:
            apart.append(_describe(column, exports.signal([place])))
        except InputError as error:
            apart.append(Candidate(column, problem=str(error)))
    return apart


def survey(exports: Exports) -> list[Candidate]:
    """Every series. One that cannot be read is listed with its problem, unless none can be."""
    by_name: dict[str, list[Place]] = {}
    for place in exports.places:
        by_name.setdefault(name_key(place.name), []).append(place)
    found = [one for places in by_name.values() for one in _candidates(exports, places)]
    if not found:
        raise InputError(
            f"{exports.files[0].table.path} has no column of numbers. Export it again."
        )
    if all(candidate.problem for candidate in found):
        raise InputError(found[0].problem)
    return found


def best_per_point(candidates: list[Candidate]) -> list[Candidate]:
    """Derived columns such as `KW#Houses` have longer names than the meter itself."""

    def merit(one: Candidate) -> tuple[bool, bool, bool, int]:
        return one.sure, _fits(one.point, one.unit), one.by_name, -len(one.column)

    groups = ([one for one in candidates if one.point == point] for point in POINT_UNITS)
    best = [max(group, key=merit) for group in groups if group]
    # A load is worth asking the unit of; a stray "GHG" or "temp" is not.
    return [one for one in best if _fits(one.point, one.unit) or one.point in LOADS]


def evident_mappings(candidates: list[Candidate]) -> list[str]:
    """For files whose columns are named as a history file's already; else nothing."""
    stems = tuple(f"{point}_" for point in POINT_UNITS)
    own = [one for one in candidates if f"{name_key(one.column)}_".startswith(stems)]
    for one in own:
        if one.problem:
            raise InputError(one.problem)
    best = best_per_point(candidates)
    if all(one.sure for one in best) and len(best) == sum(one.sure for one in candidates):
        return [one.mapping for one in best]
    return []
