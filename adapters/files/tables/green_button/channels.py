"""The feed's readings as a long table, with a series for each meter, direction and unit."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.tables.converted import Converted
from adapters.files.tables.green_button.feed import Resource, number, read_feed
from adapters.files.tables.options import Note
from adapters.files.tables.units import standard_unit
from controller.calendar import DAY, HOUR
from controller.errors import InputError

# The standard's codes. Each unit is given with the power of ten that leads to it.
_UNITS = {
    "72": ("kWh", -3),
    "38": ("kW", -3),
    "31": ("MJ", -6),
    "132": ("MMBtu", -6),
    "133": ("MMBtu/h", -6),
    "169": ("therm", 0),
    "61": ("kVA", -3),
    "63": ("kvar", -3),
    "71": ("kVAh", -3),
    "73": ("kvarh", -3),
    "42": ("m3", 0),
    "119": ("ft3", 0),
    "128": ("gal", 0),
}
_DIRECTIONS = {"4": "Net", "19": "Received", "20": "Total"}
_SERVICES = {"1": "Gas", "2": "Water", "4": "Heat", "GAS": "Gas", "WATER": "Water"}
_RUNNING_TOTALS = ("1", "2", "3", "9")


@dataclass
class _Channel:
    meter: str
    flow: str
    unit: str
    rows: pd.DataFrame

    @property
    def pace(self) -> str:
        seconds = self.rows["seconds"].median()
        if seconds > DAY + HOUR:
            return "billing periods"
        return (
            "daily" if seconds >= DAY - HOUR else f"{seconds / 60:g} min" if seconds else "register"
        )


def _latest(candidates: list[Resource], before: Resource, order: dict[int, int]) -> Resource | None:
    earlier = [one for one in candidates if order[id(one)] < order[id(before)]]
    return earlier[-1] if earlier else next(iter(candidates), None)


class _Links:
    """Which meter and reading type a block has: by the links, or else by the file's order."""

    def __init__(self, resources: list[Resource], path: Path) -> None:
        self._path, self._order = path, {id(one): at for at, one in enumerate(resources)}
        self.meters, self._readings, self._types = (
            [one for one in resources if one.kind == kind]
            for kind in ("usagepoint", "meterreading", "readingtype")
        )
        kinds = [one.kind for one in resources if one.kind in ("readingtype", "intervalblock")]
        self._types_lead = kinds[0] == "readingtype" and ("readingtype",) * 2 not in pairwise(kinds)

    def _owners(self, candidates: list[Resource], child: Resource) -> list[Resource]:
        links = [f"{link}/" for link in child.links("self", "up")]
        prefixes = (
            (one, tuple(f"{link}/" for link in one.links("self", "related"))) for one in candidates
        )
        return [one for one, own in prefixes if any(link.startswith(own) for link in links)]

    def of(self, block: Resource) -> tuple[Resource | None, Resource | None]:
        reading = _latest(self._owners(self._readings, block), block, self._order)
        meters = self._owners(self.meters, reading or block) or self.meters
        linked = [one for one in self._types if reading and self._owners([reading], one)]
        types = linked or self._types
        if any(one.fields != types[0].fields for one in types) and not self._types_lead:
            raise InputError(
                f"{self._path}, line {block.line}: nothing says which of the file's reading types "
                "these readings have. Download one meter at a time, or as CSV."
            )
        return _latest(meters, block, self._order), _latest(types, block, self._order)


def _channel(
    blocks: list[Resource], meter: str, fields: dict[str, str], service: str, path: Path
) -> _Channel:
    rows = pd.DataFrame([reading for block in blocks for reading in block.readings])
    written = fields.get("unitofmeasure", "")
    unit, shift = _UNITS.get(fields.get("uom", ""), (standard_unit(written) or written, 0))
    power, usual = (
        np.nan_to_num(number(fields, name, path, blocks[0].line))
        for name in ("powerOfTenMultiplier", "secondsPerInterval")
    )
    if abs(power) > 12:
        raise InputError(f"{path} has a powerOfTenMultiplier of {power:g}. Download it again.")
    rows["value"] *= 10.0 ** (power + shift)
    rows["seconds"] = rows["seconds"].fillna(usual).clip(0, 400 * DAY)
    if fields.get("accumulationbehaviour") in _RUNNING_TOTALS and rows["value"].diff().min() >= 0:
        rows["start"] += rows["seconds"]  # A running total is that at its period's end.
        rows["seconds"] = 0
    direction = _DIRECTIONS.get(fields.get("flowdirection", ""), "Delivered")
    if direction == "Received" and rows["value"].max() <= 0:  # Some give it a sign as well.
        rows["value"] = rows["value"].abs()
    service = _SERVICES.get(service or fields.get("servicetype", "").upper(), "")
    return _Channel(meter, f"{service} {direction}".strip(), unit, rows)


def _name(channel: _Channel, channels: list[_Channel]) -> str:
    """`Delivered`, with no more added than tells it from the others."""
    alike = [other for other in channels if other.flow == channel.flow]
    meter = channel.meter if any(other.meter != channel.meter for other in alike) else ""
    alike = [other for other in alike if other.meter == channel.meter]
    is_plain = channel.unit == "kWh" or all(other.unit == channel.unit for other in alike)
    alike = [other for other in alike if other.unit == channel.unit]
    finest = min(alike, key=lambda other: other.rows["seconds"].median() or np.inf)
    pace = "" if channel.pace == finest.pace else channel.pace
    return " ".join(filter(None, (meter, channel.flow, pace, "" if is_plain else channel.unit)))


def convert_green_button(content: bytes, path: Path, note: Note) -> Converted:
    resources = read_feed(content, path)
    if not (blocks := [one for one in resources if one.readings]):
        raise InputError(
            f"{path} is XML, but has no Green Button interval readings. Download the interval "
            "usage, or save the data as CSV or .xlsx."
        )
    links = _Links(resources, path)
    titles = {(*one.links("self"), *one.links("title")): one.links("title") for one in links.meters}
    groups: dict[tuple[str, str, tuple[tuple[str, str], ...]], list[Resource]] = {}
    for block in blocks:
        meter, form = links.of(block)
        fields = {k: v for k, v in block.fields.items() if k not in ("start", "duration")}
        fields |= form.fields if form else {}
        fields.setdefault("secondsperinterval", fields.get("intervallength", ""))
        name = fields.get("servicepointid", "")
        if meter:
            title, key = meter.links("title"), (*meter.links("self"), *meter.links("title"))
            is_unique = any(title) and list(titles.values()).count(title) == 1
            name = title[0] if is_unique else f"Meter {list(titles).index(key) + 1}"
        service = meter.fields.get("kind", "") if meter else ""
        groups.setdefault((name, service, tuple(fields.items())), []).append(block)
    channels = [
        _channel(own, name, dict(fields), service, path)
        for (name, service, fields), own in groups.items()
    ]
    if not all(channel.unit for channel in channels):
        note(f"{path} does not give a known unit for all its readings.")
    rows = pd.concat([c.rows.assign(series=_name(c, channels), unit=c.unit) for c in channels])
    table = rows[["start", "series", "value", "unit"]]
    lines, lengths = rows["line"].to_numpy(), rows["seconds"].to_numpy().astype(np.int64)
    return Converted(table, lambda row: f"{path}, line {lines[row]}", lengths=lengths)
