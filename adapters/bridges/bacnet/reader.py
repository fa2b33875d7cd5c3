"""Polls the BACnet devices and turns their values into messages for the daemon."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from adapters.bridges.bacnet import values
from adapters.bridges.bacnet.device import FLAGS, Device, Properties, Refusal
from adapters.bridges.bacnet.values import UnusableError
from adapters.bridges.outcomes import BridgeError
from adapters.bridges.samples import sample, telemetry_source, time_text
from adapters.mqtt import Topics
from adapters.mqtt.telemetry.sources import tank_capacity
from adapters.site import SiteConfig
from adapters.site.bridges.bacnet import BacnetSection, ReadSection
from controller.errors import InputError
from controller.plant.points import POSTED, point_of


@dataclass
class PolledValues:
    values: dict[str, float] = field(default_factory=dict)
    """Values in internal units, by label. A sum is left out if any of its parts is unknown."""
    problems: list[str] = field(default_factory=list)


class Reader:
    def __init__(self, config: SiteConfig, section: BacnetSection) -> None:
        self._site, self._topics = config.site, Topics(config.mqtt.prefix)
        reads = [read for device in section.devices for read in device.read]
        self._reads = {read.label: read for read in reads}
        points = {read.point for read in reads if read.point}
        self._sources = {point: telemetry_source(config, point) for point in points}
        self._targets = {label: self._target(read) for label, read in self._reads.items()}
        for read in reads:
            self._check(read, has_others=read is not self._reads[read.label])

    def _target(self, read: ReadSection) -> tuple[str, float]:
        """The internal unit, and the value that 100% stands for."""
        if read.point:
            unit = "kWh" if self._sources[read.point].is_counter else point_of(read.point).unit
            return unit, tank_capacity(self._site, read.point)
        size = values.group_of(self._site, str(read.machine)).machine_kw
        return "kW", size if read.signal == "output" else 0.0

    def _measures(self, read: ReadSection) -> str:
        """The point or the network, since only steam may be given by mass."""
        if read.signal == "output":
            return values.group_of(self._site, str(read.machine)).network
        return read.point or ""

    def _check(self, read: ReadSection, *, has_others: bool) -> None:
        unit, _ = self._targets[read.label]
        if has_others:  # a percentage is ambiguous when several objects share one tank
            self._targets[read.label] = unit, 0.0
        try:
            if read.unit:
                values.scale_of(
                    read.unit, *self._targets[read.label], self._site.units, self._measures(read)
                )
        except InputError as error:
            raise InputError(f"{read.object} ({read.label}): {error}.") from None

    def _value(self, read: ReadSection, found: Properties) -> float:
        number = values.number(found)
        if flagged := values.flags(found):
            raise UnusableError(f"is {flagged}")
        if isinstance(found[FLAGS], Refusal) and found[FLAGS].reason != "unknown-property":
            raise UnusableError(f"hides its status flags ({found[FLAGS].reason})")
        if not read.is_switch:
            scale, offset = values.scale_for(
                read, found, *self._targets[read.label], self._site.units, self._measures(read)
            )
            return number * scale + offset
        if number not in (*read.true_values, *read.false_values):
            raise UnusableError(f"is in state {number:g}. Add that to true_values or false_values")
        return float(number in read.true_values)

    async def _read_device(self, device: Device) -> tuple[list[float | None], list[str]]:
        reads, keys = device.section.read, defaultdict[str, dict[str, None]](dict)
        for read in reads:
            keys[read.object] |= dict.fromkeys(values.keys_for(read))
        try:
            await device.confirm_identity()
            found = await device.read([(name, list(own)) for name, own in keys.items()])
        except BridgeError as error:
            return [None] * len(reads), [str(error)]
        numbers: list[float | None] = []
        problems = []
        for read in reads:
            try:
                numbers.append(self._value(read, found[read.object]))
            except UnusableError as error:
                numbers.append(None)
                problems.append(f"{read.label} is not sent: {device.name_of(read.object)} {error}.")
        return numbers, problems

    async def read(self, devices: Sequence[Device]) -> PolledValues:
        devices = [device for device in devices if device.section.read]
        answers = await asyncio.gather(*map(self._read_device, devices))
        parts: dict[str, list[float | None]] = defaultdict(list)
        for device, (numbers, _) in zip(devices, answers, strict=True):
            for read, number in zip(device.section.read, numbers, strict=True):
                parts[read.label].append(number)
        sums = {name: sum(filter(None, own), 0.0) for name, own in parts.items() if None not in own}
        return PolledValues(sums, [problem for _, problems in answers for problem in problems])

    def messages(self, readings: PolledValues, time: float) -> dict[str, Any]:
        messages: dict[str, Any] = {}
        machines: dict[str, dict[str, float | bool]] = defaultdict(dict)
        for label, value in readings.values.items():
            read = self._reads[label]
            name = str(read.machine)
            if read.point:
                source = self._sources[read.point]
                messages[self._topics.telemetry(read.point)] = sample(source, time, value)
            elif read.is_switch:
                machines[name][str(read.signal)] = bool(value)
            elif read.signal == "power":
                machines[name]["power_kw"] = value
            else:
                network = values.group_of(self._site, name).network
                machines[name]["output"] = self._site.units.of(network).show(value)
        if machines:
            messages[self._topics.machines] = {"time": time_text(time), "machines": machines}
        return messages

    def point_texts(self, readings: PolledValues) -> list[str]:
        return [
            f"{point} is {self._site.units.of(point).text(readings.values[point])}"
            for point, source in sorted(self._sources.items())
            if point in readings.values and not source.is_counter and point not in POSTED
        ]
