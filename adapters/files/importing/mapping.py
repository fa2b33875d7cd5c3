"""`--map POINT=COLUMN[:UNIT][:KIND]`: which series is which point, and how to convert it."""

import difflib
import re
from dataclasses import dataclass

from adapters.files.importing.counters import looks_like_counter
from adapters.files.importing.exports import Exports, Place
from adapters.files.tables.cells import listed, name_key, quoted
from adapters.files.tables.options import Note
from adapters.files.tables.series import Signal
from adapters.files.tables.units import (
    LEVEL_UNITS,
    POINT_UNITS,
    other_currency,
    scale_to,
    standard_unit,
    unit_in_name,
)
from controller.errors import InputError

KINDS = ("rate", "interval", "counter")
_EXAMPLE_UNITS = {
    "cooling": "ton, kW, ton-h or kWh",
    "heating": "MMBtu/h, kW, MMBtu or kWh",
    "electric": "kW, MW or kWh",
    "grid": "kW, MW or kWh",
    "price": "USD/kWh, USD/MWh or cent/kWh",
    "carbon": "kg/MWh, g/kWh or lb/MWh",
    "outdoor": "degF or degC",
    "wet_bulb": "degF or degC",
}


@dataclass(frozen=True)
class Source:
    """A series, and what makes it a point: `value * scale + offset` is in internal units."""

    point: str
    label: str
    signal: Signal
    unit: str
    kind: str
    """A rate is used as it is; the energy of an interval or of a counter becomes one."""
    scale: float = 1.0
    offset: float = 0.0


def _point(name: str, text: str) -> str:
    """Any other plain name makes an extra column, unless it looks like a slip."""
    point = name_key(name)
    near = difflib.get_close_matches(point, POINT_UNITS, 1, 0.75)
    near = near or [known for known in POINT_UNITS if point.startswith(f"{known}_")]
    if point in POINT_UNITS or (re.fullmatch(r"[a-z]\w*", point) and not near and point != "time"):
        return point
    remedy = f'Did you mean "{near[0]}"?' if near else f"The points are {', '.join(POINT_UNITS)}."
    raise InputError(f"--map {text}: {quoted(name)} is not a point. {remedy}")


def _split(target: str, text: str, exports: Exports) -> tuple[str, list[Place], list[str]]:
    """Names may hold colons and units too, so a name as written beats one that is only alike."""
    parts = target.split(":")
    cuts = [(":".join(parts[:count]), parts[count:]) for count in range(len(parts), 0, -1)][:3]
    found = [(column, places, rest) for column, rest in cuts if (places := exports.find(column))]
    if found:
        return max(found, key=lambda cut: cut[0].casefold().endswith(cut[1][0].name.casefold()))
    names = list(dict.fromkeys(place.name for place in exports.places))
    wanted = cuts[min(1, len(cuts) - 1)][0]
    near = difflib.get_close_matches(wanted, names, 1)
    remedy = f"Did you mean {quoted(near[0])}?" if near else f"Choose from {listed(names, 30)}."
    remedy = remedy if names else "No column there holds any."
    files = ", ".join(str(series.table.path) for series in exports.files)
    raise InputError(f"--map {text}: no column of numbers {quoted(wanted)} is in {files}. {remedy}")


def _energy_kind(signal: Signal, text: str) -> str:
    if (counts := looks_like_counter(signal.values)) is None:
        raise InputError(
            f"--map {text}: the values may be a running counter or each interval's energy. "
            "Add :counter or :interval after the unit."
        )
    return "counter" if counts else "interval"


def _conversion(point: str, unit: str, text: str) -> tuple[float, float, bool]:
    """The scale, the offset, and whether the unit is one of energy."""
    target = POINT_UNITS[point]
    if rate := scale_to(unit, target):
        return *rate, False
    if target == "kW" and (energy := scale_to(unit, "kWh")):
        return *energy, True
    if name_key(unit).startswith("mbtu"):
        problem = f"{quoted(unit)} means a thousand Btu to some and a million to others. "
        problem += "Give the unit as kBtu or MMBtu (with /h for a rate)"
    else:
        problem = f"{quoted(unit)} is not a unit of {point}" if unit else "the unit is not stated"
        problem += f". Give one such as {_EXAMPLE_UNITS[point]}"
    raise InputError(f"--map {text}: {problem}, in the form {point}=COLUMN:UNIT.")


def _remark(source: Source, stated: str, note: Note) -> None:
    label = quoted(source.label)
    if stated and (standard_unit(stated) or stated) != (standard_unit(source.unit) or source.unit):
        note(f"{label} is marked {quoted(stated)}, but was read as {source.unit}, as --map says.")
    if currency := other_currency(source.unit):
        note(f"{label} is in {currency}, which is taken one for one as USD.")
    is_load = POINT_UNITS.get(source.point) == "kW" and len(source.signal.values) > 48
    if is_load and source.kind == "rate" and looks_like_counter(source.signal.values):
        note(f"{label} nearly always rises. If it is a counter, map it with a unit of energy.")
    if source.signal.repeats:
        note(f"{label}: {source.signal.repeats:,} row(s) that repeat a time were merged.")


def resolve(text: str, exports: Exports) -> Source:
    name, equals, target = text.partition("=")
    if not equals or not target.strip():
        raise InputError(f"--map {text}: write POINT=COLUMN:UNIT, such as cooling=CHWTON:ton.")
    point = _point(name, text)
    label, places, rest = _split(target, text, exports)
    kind = rest.pop().strip().lower() if rest and rest[-1].strip().lower() in KINDS else ""
    signal = exports.signal(places)
    stated = signal.unit or unit_in_name(signal.name)
    unit = ":".join(rest).strip() or stated
    if point not in POINT_UNITS:
        exports.options.note(
            f"{point} is not a point that cefctl uses ({', '.join(POINT_UNITS)}), so its values "
            "were kept as an extra column, unchecked and in their own unit."
        )
        if point.startswith(tuple(LEVEL_UNITS)):
            exports.options.note(
                f"{point} holds each row's mean, but a history file's tank level is read as that "
                "at the row's end. Check that the export's levels are those, one to a row."
            )
        return Source(point, label, signal, unit, kind or "rate")
    scale, offset, is_energy = _conversion(point, unit, text)
    if kind and is_energy == (kind == "rate"):
        needs = "a rate, such as kW" if is_energy else "energy, such as kWh or ton-h"
        raise InputError(f"--map {text}: :{kind} needs a unit of {needs}.")
    kind = kind or (_energy_kind(signal, text) if is_energy else "rate")
    source = Source(point, label, signal, unit, kind, scale, offset)
    _remark(source, stated, exports.options.note)
    return source
