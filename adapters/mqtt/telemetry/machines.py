"""Reads machine feedback from the standard topic or from a historian's tags."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from adapters.files.quantities import conversion
from adapters.mqtt.telemetry.payload import RefusedError, field_of, instant, number
from adapters.mqtt.telemetry.samples import Samples, Source
from adapters.site import SiteConfig
from adapters.site.telemetry import PERCENT, SWITCHES, MachineTagSection, Signal
from controller.errors import InputError
from controller.plant.machines import Group
from controller.plant.weather import Air
from controller.site import Site

MACHINES = "machines"
"""The point name under which machine readings are counted."""

_FIELDS = {"on": "on", "output": "output", "power_kw": "power", "available": "available"}
# Beyond these multiples of a machine's rating, the tag or its unit is wrong.
_MAX_OUTPUT, _MAX_POWER, _ZERO_DRIFT = 2.0, 5.0, 0.02
# A boiler's fans may be missing from the site file.
_MIN_POWER_SHARE = 0.02


def machine_series(machine: str, signal: Signal) -> str:
    return f"{MACHINES}:{machine}:{signal}"


@dataclass(frozen=True, eq=False)
class MachineSource(Source):
    tag: MachineTagSection
    least: float
    most: float

    def value(self, raw: Any) -> float:
        """A switch is 1 or 0."""
        name = f"{self.tag.machine}: {self.tag.signal}"
        if self.tag.signal in SWITCHES:
            if (state := self.tag.state_of(raw)) is None:
                raise RefusedError("malformed", f'its "{name}" is not known to mean true or false')
            return float(state)
        kw = number(raw, name) * self.scale
        if not self.least - _ZERO_DRIFT * self.most <= kw <= self.most:
            raise RefusedError("impossible", f'its "{name}" is beyond that machine')
        return max(kw, self.least)


def _source(site: Site, group: Group, tag: MachineTagSection) -> MachineSource:
    scale = site.units.of(group.network).size if tag.signal == "output" else 1.0
    if tag.unit in PERCENT:
        scale = group.machine_kw / 100
    elif tag.unit is not None:
        scale = conversion(tag.unit, "kW", site.units, group.network)[0]
    power = _MAX_POWER * max(float(group.power_at(Air())), _MIN_POWER_SHARE)
    is_output = tag.signal == "output" or group.is_generator
    most = group.machine_kw * (_MAX_OUTPUT if is_output else power)
    least = -most if group.is_generator and tag.signal == "power" else 0.0
    series = machine_series(tag.machine, tag.signal)
    return MachineSource(MACHINES, series, tag, scale, 0.0, site.timezone, tag, least, most)


def _groups(site: Site) -> dict[str, Group]:
    return {name: group for group in site.plant.groups for name in group.machines}


def tag_sources(config: SiteConfig) -> Iterator[tuple[str, MachineSource]]:
    groups = _groups(config.site)
    for tag in config.telemetry.machines:
        if tag.machine not in groups:
            problem = f'"{tag.machine}" is not a machine. Use one of {", ".join(groups)}.'
            raise InputError(f"telemetry.machines: {problem}")
        yield str(tag.topic), _source(config.site, groups[tag.machine], tag)


class ReportReader:
    """Reads machine reports on the standard topic."""

    def __init__(self, site: Site) -> None:
        self._sources: dict[str, dict[str, MachineSource]] = {}
        for name, group in _groups(site).items():
            tag = partial(MachineTagSection.model_construct, machine=name)
            tags = {key: tag(signal=signal) for key, signal in _FIELDS.items()}
            self._sources[name] = {key: _source(site, group, tags[key]) for key in tags}

    def read(self, document: Any) -> tuple[dict[Source, Samples], list[RefusedError]]:
        """Reads one report or a list of them. A bad field is refused, and the others are kept."""
        found: dict[Source, Samples] = {}
        refusals: list[RefusedError] = []
        for report in document if isinstance(document, list) else [document]:
            try:
                time = instant(field_of(report, "time"), "time")
                if not isinstance(machines := field_of(report, MACHINES), dict):
                    raise RefusedError("malformed", f'its "{MACHINES}" is not an object')
                for name, fields in machines.items():
                    refusals += self._read_machine(found, time, name, fields)
            except RefusedError as refusal:
                refusals.append(refusal.with_traceback(None))
            if len(refusals) > 1000 + sum(len(samples.times) for samples in found.values()):
                raise RefusedError("malformed", f"most items are bad: {refusals[-1]}")
        return found, refusals

    def _read_machine(
        self, found: dict[Source, Samples], time: float, name: str, fields: Any
    ) -> Iterator[RefusedError]:
        if name not in self._sources:
            yield RefusedError("unknown_machine", f"the site has no machine {name[:80]!r}")
        elif not isinstance(fields, dict | None):
            yield RefusedError("malformed", f'its "{name}" is not an object')
        else:
            for key, raw in (fields or {}).items():
                try:
                    if (source := self._sources[name].get(key)) is None:
                        raise RefusedError("malformed", f"a machine has no field {key[:80]!r}")
                    if raw is not None:
                        value = source.value(raw)
                        found.setdefault(source, Samples()).add(time, value)
                except RefusedError as refusal:
                    yield refusal.with_traceback(None)
