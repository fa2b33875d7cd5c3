"""Guesses the point of each series in an export from its name and its unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from adapters.files.channels import is_received, is_received_twin
from adapters.files.importing.counters import looks_like_counter
from adapters.files.importing.exports import Exports, SeriesLocation
from adapters.files.tables.cells import name_key
from adapters.files.tables.signal import Signal
from adapters.files.tables.units import (
    ALL_UNITS,
    POINT_UNITS,
    RARE_POINTS,
    fits,
    other_currency,
    standard_unit,
)
from controller.errors import InputError
from controller.plant.points import LEVELS, LOADS

# In order of precedence: "electricity price" is a price, and "grid carbon" is carbon.
_HINTS = {
    "day_ahead": r"^day_?ahead",
    "price": r"price|lmp|lbmp|tariff|preis|prix|precio",
    "carbon": r"carbon|co2|ghg|emission",
    "wet_bulb": r"wet_?bulb|(^|_)(oa_?)?wbt?($|_)|feuchtkugel",
    "irradiance": r"irradian|insolation|radiation|(^|_)ghi($|_)|strahlung|solar.*w_?m2",
    "outdoor": r"outdoor|outside|ambient|dry_?bulb|weather|(^|_)(oat|oa_t|temp)|aussen",
    "cold_tank": r"(cold|chw|chilled\w*)_(tank|storage|tes)(_level|_(ton|[kmg]wh|mmbtu)|$)",
    "hot_tank": r"(hot|hh?w|hot_water)_(tank|storage|tes)(_level|_(ton|[kmg]wh|mmbtu)|$)",
    # At the end of a historian's tag, PV is the process value.
    "solar": r"solar|photovolt|^pv|_pv_?(array|gen|inv|meter|output|power|prod|system)",
    "grid": r"grid|utility|import|main_meter|(^|usage_|energy_|\d_)(delivered|net)($|_(?!gas))",
    "cooling": r"cool|chw|chill|clg|cold|kälte",
    "heating": r"heat|hhw|(^|_)(hw|ht|hot)|wärme",
    "steam": r"steam|(^|_)stm|dampf",
    "electric": r"elec|power|demand|strom",
}
_BY_UNIT = {
    "cooling": "ton ton*h",
    "heating": "MMBtu MMBtu/h kBtu/h therm",
    "steam": "klb/h klb",
    "irradiance": "W/m2",
    "electric": "kW MW kWh MWh",
    "price": "USD/kWh USD/MWh cent/kWh",
    "carbon": "kg/MWh g/kWh lb/MWh kg/kWh",
}
_GLUED_UNIT = re.compile(r"(mmbtuh?|kbtuh?|tonhrs?|kwh?|mwh|degf|degc)$|(tons?|mw)$", re.IGNORECASE)
_BEFORE_GLUED_WORD = re.compile(r"(?i:chw|clg|cool|cooling|chiller|plant|load|total|elec|grid|\d)$")


@dataclass(frozen=True)
class Candidate:
    column: str
    unit: str = ""
    point: str | None = None
    is_counter: bool = False
    median: float = np.nan
    problem: str = ""
    sure: bool = False
    """Whether it is named as in a history file: the point and then the unit."""
    by_name: bool = False
    is_export: bool = False
    """Whether it is energy sent to the utility, which is subtracted from the energy delivered."""

    @property
    def mapping(self) -> str:
        unit = self.unit if fits(self.point or "", self.unit) else "UNIT"
        if not other_currency(unit):
            unit = (standard_unit(unit) or unit).replace("*", "-")
        return f"{self.point}={'-' * self.is_export}{self.column}:{unit}"


def _glued_unit(name: str) -> str:
    """Finds a unit joined to the name, as in `CHWTON`, but not a word's end, as in `HOUSTON`."""
    if (glued := _GLUED_UNIT.search(name)) is None:
        return ""
    stem = name[: glued.start()]
    is_camel_case = stem[-1:].islower() and glued[0][0].isupper()
    return glued[0] if glued[1] or _BEFORE_GLUED_WORD.search(stem) or is_camel_case else ""


def _hinted(*names: str) -> list[str]:
    keys = [name_key(name) for name in names]
    return [point for key in keys for point, hint in _HINTS.items() if re.search(hint, key)]


def _describe(column: str, signal: Signal, stand_ins: Mapping[str, str]) -> Candidate:
    key, hinted = name_key(signal.name), _hinted(signal.name, *signal.headings)
    unit = signal.stated_unit(lambda unit: any(fits(point, unit) for point in hinted))
    unit = unit or _glued_unit(signal.name)
    if signal.headings and "price" in hinted and not signal.unit and not fits("price", unit):
        unit = ""  # A market's table may head its prices "MW".
    named = [point for point in hinted if fits(point, unit) or not standard_unit(unit)]
    implied = [point for point, units in _BY_UNIT.items() if standard_unit(unit) in units.split()]
    is_export = is_received(key) and fits("grid", unit)
    point = "grid" if is_export else next(iter(named + implied), None)
    is_named = point in _hinted(signal.name)
    point = stand_ins.get(point or "", point)
    known = signal.values[np.isfinite(signal.values)]
    return Candidate(
        column,
        unit,
        point,
        is_counter=len(known) > 24 and bool(unit and looks_like_counter(signal)),
        median=float(np.median(known)) if len(known) else np.nan,
        sure=fits(point or "", unit) and key in (point, f"{point}_{name_key(unit)}"),
        by_name=is_named,
        is_export=is_export,
    )


def _stand_ins(exports: Exports) -> dict[str, str]:
    """At a site with no steam network, steam is the heating load. Unless the bill uses real-time
    prices, the day-ahead price is the price."""
    stand_ins = {"steam": "heating", "day_ahead": "price"}
    has_price = any(_hinted(place.name)[:1] == ["price"] for place in exports.places)
    kept = {*(exports.needed or ["steam"]), *["day_ahead"] * has_price}
    return {point: other for point, other in stand_ins.items() if point not in kept}


def _candidate(
    exports: Exports, column: str, places: list[SeriesLocation], stand_ins: Mapping[str, str]
) -> Candidate:
    try:
        return _describe(column, exports.signal(places), stand_ins)
    except InputError as error:
        return Candidate(column, problem=str(error))


def _candidates(
    exports: Exports, places: list[SeriesLocation], stand_ins: Mapping[str, str]
) -> list[Candidate]:
    """Files that repeat a name for the same times hold different meters."""
    joined = _candidate(exports, places[0].name, places, stand_ins)
    if len(places) == 1 or not joined.problem:
        return [joined]
    return [
        _candidate(exports, f"{place.path}:{place.name}", [place], stand_ins) for place in places
    ]


def survey(exports: Exports) -> list[Candidate]:
    """Lists every series, with the problem of any that is unreadable. Raises if all of them are."""
    by_name: dict[str, list[SeriesLocation]] = {}
    for place in exports.places:
        by_name.setdefault(name_key(place.name), []).append(place)
    stand_ins = _stand_ins(exports)
    found = [one for places in by_name.values() for one in _candidates(exports, places, stand_ins)]
    if not found:
        path = exports.files[0].table.path
        raise InputError(f"{path} has no column of numbers. Export it again.")
    if all(candidate.problem for candidate in found):
        raise InputError(found[0].problem)
    return found


def best_per_point(candidates: list[Candidate]) -> list[Candidate]:
    """Prefers short names, since derived columns such as `KW#Houses` extend the meter's name."""

    def rank(one: Candidate) -> tuple[bool, bool, bool, int]:
        return one.sure, fits(one.point or "", one.unit), one.by_name, -len(one.column)

    imports = [one for one in candidates if not one.is_export]
    groups = {point: [one for one in imports if one.point == point] for point in ALL_UNITS}
    best = {point: max(group, key=rank) for point, group in groups.items() if group}
    # A load is suggested even without a unit; a stray "GHG" or "temp" only if nothing else is.
    loads = set(LOADS) - {"solar"} - ({"steam"} if "heating" in best else set())
    chosen = [one for point, one in best.items() if fits(point, one.unit) or point in loads]
    if "grid" in best and not best["grid"].sure:
        sent = (one for one in candidates if one.is_export)
        chosen += [one for one in sent if is_received_twin(one.column, best["grid"].column)][:1]
    return chosen or list(best.values())


def evident_mappings(candidates: list[Candidate]) -> list[str]:
    """The mappings for a file whose columns are named as in a history file. Otherwise empty."""
    stems = tuple(f"{point}_" for point in POINT_UNITS if point not in RARE_POINTS)
    own = [one for one in candidates if f"{name_key(one.column)}_".startswith(stems)]
    for one in own:
        if one.problem:
            raise InputError(one.problem)
    # These points are optional, so an uncertain match for one is no reason to ask the user.
    optional = ("grid", *LEVELS, *RARE_POINTS)
    best = [one for one in best_per_point(candidates) if one.sure or one.point not in optional]
    if all(one.sure for one in best) and len(best) == sum(one.sure for one in candidates):
        return [one.mapping for one in best]
    return []
