"""`--map POINT=[-]COLUMN[:UNIT][:KIND]`: which series is which point, and how to convert it."""

import difflib
import re
from dataclasses import dataclass, replace

from adapters.files.importing.counters import looks_like_counter
from adapters.files.importing.exports import Exports, SeriesLocation
from adapters.files.quantities import conversion
from adapters.files.tables.cells import listed, name_key, quoted
from adapters.files.tables.options import Note
from adapters.files.tables.signal import Signal
from adapters.files.tables.units import (
    ALL_UNITS,
    POINT_UNITS,
    RARE_POINTS,
    currency_note,
    fits,
    other_currency,
    scale_to,
    standard_unit,
)
from controller.errors import InputError
from controller.plant.points import LEVELS, POINTS
from controller.units import UnitSystem

_LOGGING = ("on-change", "scheduled")
_KINDS = ("rate", "interval", "counter", *_LOGGING)
_EXAMPLE_UNITS = {
    "cooling": "ton, kW, ton-h or kWh",
    "heating": "MMBtu/h, kW, MMBtu or kWh",
    "steam": "klb/h, t/h, MMBtu/h or kW",
    "electric": "kW, MW or kWh",
    "grid": "kW, MW or kWh",
    "price": "USD/kWh, USD/MWh or cent/kWh",
    "carbon": "kg/MWh, g/kWh or lb/MWh",
    "outdoor": "degF or degC",
    "wet_bulb": "degF or degC",
}


@dataclass(frozen=True)
class Source:
    """A series that is mapped to a point. `value * scale + offset` is in internal units."""

    point: str
    label: str
    signal: Signal
    unit: str
    kind: str
    """A rate or a level is used as it is; the energy of an interval or a counter becomes a rate."""
    scale: float = 1.0
    offset: float = 0.0
    sign: int = 1
    """-1 for a meter that is subtracted from the others."""
    logged: str = ""
    """`on-change` or `scheduled`, if the user says which."""


def _point(name: str, text: str) -> str:
    """An unknown name becomes an extra column, unless it looks like a misspelt point."""
    point = name_key(name)
    common = [known for known in POINT_UNITS if known not in RARE_POINTS]
    near = difflib.get_close_matches(point, common, 1, 0.75)
    near = near or [known for known in common if point.startswith(f"{known}_")]
    if point in ALL_UNITS or (re.fullmatch(r"[a-z]\w*", point) and not near and point != "time"):
        return point
    remedy = f'Did you mean "{near[0]}"?' if near else f"The points are {', '.join(ALL_UNITS)}."
    raise InputError(f"--map {text}: {quoted(name)} is not a point. {remedy}")


def _sign(target: str, exports: Exports) -> tuple[int, str]:
    """Splits off a minus before the column or its file, unless it is part of a column's name."""
    minus = re.match(r"(.*?:)?? *[-\u2212\u2013] *(.+)", target)
    if minus is None:
        return 1, target
    file = minus[1] or ""
    is_file = any(f"{series.table.path}:".endswith(file) for series in exports.files)
    names = tuple(place.name for place in exports.places if place.name.strip("-"))
    if not is_file or target.removeprefix(file).startswith(names):
        return 1, target
    return -1, file + minus[2]


def _by_words(column: str, text: str, exports: Exports) -> list[SeriesLocation]:
    """Finds a series by a few words of its name, provided that no other series has them."""
    places = exports.find(column, loosely=True)
    if len({name_key(place.name) for place in places}) > 1:
        names = list(dict.fromkeys(place.name for place in places))
        raise InputError(f"--map {text}: {quoted(column)} may be {listed(names)}. Name one.")
    return places


def _split(target: str, text: str, exports: Exports) -> tuple[str, list[SeriesLocation], list[str]]:
    """Splits COLUMN:UNIT:KIND. Names may contain colons, so an exact match beats a loose one."""
    parts = target.split(":")
    cuts = [(":".join(parts[:count]), parts[count:]) for count in range(len(parts), 0, -1)][:3]
    found = [(column, places, rest) for column, rest in cuts if (places := exports.find(column))]
    if found:
        return max(found, key=lambda cut: cut[0].casefold().endswith(cut[1][0].name.casefold()))
    for column, rest in reversed(cuts):
        is_tail = all(standard_unit(part) or part.strip().lower() in _KINDS for part in rest)
        if is_tail and (places := _by_words(column, text, exports)):
            file = f"{places[0].path.name}:"
            return f"{file if file in column else ''}{places[0].name}", places, rest
    names = list(dict.fromkeys(place.name for place in exports.places))
    wanted = cuts[min(1, len(cuts) - 1)][0]
    near = difflib.get_close_matches(wanted, names, 1)
    remedy = f"Did you mean {quoted(near[0])}?" if near else f"Choose from {listed(names, 30)}."
    remedy = remedy if names else "No column there holds any."
    if re.search(" [-+] ", target):
        remedy = "To add or subtract, give --map once for each column, with a minus as in "
        remedy += '--map "electric=-Plant kW".'
    files = ", ".join(str(series.table.path) for series in exports.files)
    raise InputError(f"--map {text}: no column of numbers {quoted(wanted)} is in {files}. {remedy}")


def _energy_kind(signal: Signal, text: str) -> str:
    if (counts := looks_like_counter(signal)) is None:
        raise InputError(
            f"--map {text}: the values may be a running counter or each interval's energy. "
            "Add :counter or :interval after the unit."
        )
    return "counter" if counts else "interval"


def _conversion(point: str, unit: str, text: str, units: UnitSystem) -> tuple[float, float, bool]:
    """The scale, the offset, and whether the unit is one of energy."""
    target = POINT_UNITS[point]
    if rate := scale_to(unit, target, units, point):
        return *rate, False
    if target == "kW" and (energy := scale_to(unit, "kWh", units, point)):
        return *energy, True
    if name_key(unit).startswith("mbtu"):
        problem = f"{quoted(unit)} means a thousand Btu to some and a million to others. "
        problem += "Give the unit as kBtu or MMBtu (with /h for a rate)"
    else:
        problem = f"{quoted(unit)} is not a unit of {point}" if unit else "the unit is not stated"
        examples = _EXAMPLE_UNITS.get(point, target).replace("USD", units.currency)
        problem += f". Give one such as {examples}"
    raise InputError(f"--map {text}: {problem}, in the form {point}=COLUMN:UNIT.")


def _note_surprises(source: Source, stated: str, exports: Exports) -> None:
    label, note = quoted(source.label), exports.options.note
    if stated and (standard_unit(stated) or stated) != (standard_unit(source.unit) or source.unit):
        note(f"{label} is marked {quoted(stated)}, but was read as {source.unit}, as --map says.")
    elif (marked := source.signal.unit) not in ("", stated):
        note(f"{label} is marked {quoted(marked)}, but was read as {stated}, as its name says.")
    if currency := other_currency(source.unit, exports.units.currency):
        note(currency_note(label, currency, exports.units))
    is_load = POINT_UNITS.get(source.point) == "kW" and len(source.signal.values) > 48
    if is_load and source.kind == "rate" and looks_like_counter(source.signal):
        note(f"{label} nearly always rises. If it is a counter, map it with a unit of energy.")
    if (
        source.point in ("steam", "heating")
        and not scale_to(source.unit, "kW")
        and not scale_to(source.unit, "kWh")
    ):
        heat = exports.units.steam_kwh_per_kg
        note(
            f"{label} was converted at {conversion('kWh/kg', 'Btu/lb')[0] * heat:,.0f} Btu/lb "
            f"({3600 * heat:,.0f} kJ/kg). The site file's steam_heat changes that."
        )
    if source.signal.repeats:
        note(f"{label}: {source.signal.repeats:,} row(s) that repeat a time were merged.")


def _as_extra_column(source: Source, note: Note) -> Source:
    tank = next((tank for tank in LEVELS if source.point.startswith(tank)), None)
    if re.fullmatch(r"system(_forecast)?_[kmg]w", source.point):
        note(f"{source.point} was copied unchecked. Its name must give its unit.")
    elif tank is None:
        note(
            f"{source.point} is not a point that cefctl uses ({', '.join(ALL_UNITS)}), so its "
            "values were kept as an extra column, unchecked and in their own unit."
        )
    else:
        note(
            f"{source.point} was kept as an extra column of each row's mean, in its own unit. For "
            f"the tank's level at each row's end, map {tank}=COLUMN:UNIT in ton-h, MMBtu or kWh."
        )
    return source


def resolve(text: str, exports: Exports) -> Source:
    name, equals, target = text.partition("=")
    if not equals or not target.strip():
        raise InputError(f"--map {text}: write POINT=COLUMN:UNIT, such as cooling=CHWTON:ton.")
    point, (sign, target) = _point(name, text), _sign(target, exports)
    label, places, rest = _split(target, text, exports)
    kind = rest.pop().strip().lower() if rest and rest[-1].strip().lower() in _KINDS else ""
    signal = exports.signal(places)
    stated = signal.stated_unit(lambda unit: fits(point, unit))
    unit = ":".join(rest).strip() or stated
    logged = kind if kind in _LOGGING else ""
    read_as = "rate" if logged else kind
    source = Source(point, label, signal, unit, read_as, sign=sign, logged=logged)
    if point in LEVELS and (level := scale_to(unit, POINTS[point].unit)):
        source = replace(source, kind="level", scale=level[0])
    elif point in RARE_POINTS and not fits(point, unit) and point not in exports.needed:
        example = _EXAMPLE_UNITS.get(point, POINT_UNITS[point]).replace(
            "USD", exports.units.currency
        )
        exports.options.note(f"To use {quoted(label)} as {point}, give a unit such as {example}.")
        other = replace(source, point=f"{point}_other", kind=source.kind or "rate")
        return _as_extra_column(other, exports.options.note)
    elif point not in POINT_UNITS:
        return _as_extra_column(replace(source, kind=source.kind or "rate"), exports.options.note)
    else:
        scale, offset, is_energy = _conversion(point, unit, text, exports.units)
        if kind and is_energy == (source.kind == "rate"):
            needs = "a rate, such as kW" if is_energy else "energy, such as kWh or ton-h"
            raise InputError(f"--map {text}: :{kind} needs a unit of {needs}.")
        kind = source.kind or (_energy_kind(signal, text) if is_energy else "rate")
        source = replace(source, kind=kind, scale=scale, offset=offset)
    _note_surprises(source, stated, exports)
    return source
