"""The feed's readings as a long table, with a series for each meter, direction and unit."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from adapters.files.tables.converted import Converted
from adapters.files.tables.green_button.feed import number, read_feed
from adapters.files.tables.green_button.links import Run, runs_of
from adapters.files.tables.options import Note
from adapters.files.tables.units import standard_unit
from controller.calendar import DAY, HOUR
from controller.errors import InputError

# The standard's unit codes, each with our unit and the power of ten that converts to it.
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


@dataclass(frozen=True)
class _Channel:
    meter: str
    flow: str
    unit: str
    seconds: float
    """The usual length of a reading. It is infinite for a register, which is read at instants."""
    rows: pd.DataFrame

    @property
    def period(self) -> str:
        if self.seconds > DAY + HOUR:
            return "billing periods" if np.isfinite(self.seconds) else "register"
        return "daily" if self.seconds >= DAY - HOUR else f"{self.seconds / 60:.0f} min"


def _channel(run: Run, path: Path) -> _Channel:
    fields = run.fields
    rows = pd.DataFrame([reading for block in run.blocks for reading in block.readings])
    written = fields.get("unitofmeasure", "")
    unit, shift = _UNITS.get(fields.get("uom", ""), (standard_unit(written) or written, 0))
    power, *lengths = (
        np.nan_to_num(number(fields, name, path, run.blocks[0].line))
        for name in ("powerOfTenMultiplier", "intervalLength", "secondsPerInterval")
    )
    if abs(power) > 12:
        raise InputError(f"{path} has a powerOfTenMultiplier of {power:g}. Download it again.")
    rows["value"] *= 10.0 ** (power + shift)
    rows["seconds"] = rows["seconds"].fillna(max(lengths)).clip(0, 400 * DAY)
    if fields.get("accumulationbehaviour") in _RUNNING_TOTALS and rows["value"].diff().min() >= 0:
        rows["start"] += rows["seconds"]  # A running total applies at its period's end.
        rows["seconds"] = 0
    direction = _DIRECTIONS.get(fields.get("flowdirection", ""), "Delivered")
    if direction == "Received" and rows["value"].max() <= 0:  # Some utilities negate it.
        rows["value"] = rows["value"].abs()
    service = _SERVICES.get(fields["service"].upper(), "")
    flow = f"{service} {direction}".strip()
    return _Channel(run.meter, flow, unit, rows["seconds"].median() or np.inf, rows)


def _name(channel: _Channel, channels: list[_Channel]) -> str:
    """A name such as `Delivered`, qualified only as far as needed to make it unique."""
    alike = [other for other in channels if other.flow == channel.flow]
    meter = channel.meter if any(other.meter != channel.meter for other in alike) else ""
    alike = [other for other in alike if other.meter == channel.meter]
    is_plain = channel.unit == "kWh" or all(other.unit == channel.unit for other in alike)
    alike = [other for other in alike if other.unit == channel.unit]
    finest = min(alike, key=lambda other: other.seconds)
    period = "" if channel.period == finest.period else channel.period
    return " ".join(filter(None, (meter, channel.flow, period, "" if is_plain else channel.unit)))


def convert_green_button(content: bytes, path: Path, note: Note) -> Converted:
    resources = read_feed(content, path)
    if not any(one.readings for one in resources):
        raise InputError(
            f"{path} is XML, but has no Green Button interval readings. Download the interval "
            "usage, or save the data as CSV or .xlsx."
        )
    channels = [_channel(run, path) for run in runs_of(resources, path)]
    if not all(channel.unit for channel in channels):
        note(f"{path} does not give a known unit for all its readings.")
    rows = pd.concat([c.rows.assign(series=_name(c, channels), unit=c.unit) for c in channels])
    table = rows[["start", "series", "value", "unit"]]
    lines, lengths = rows["line"].to_numpy(), rows["seconds"].to_numpy().astype(np.int64)
    return Converted(table, lambda row: f"{path}, line {lines[row]}", lengths=lengths)
