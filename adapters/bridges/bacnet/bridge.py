"""The BACnet bridge's two loops: one publishes readings, and the other writes setpoints."""

import asyncio
import time
from collections import defaultdict, deque
from typing import Any

from adapters.bridges.bacnet import values
from adapters.bridges.bacnet.commands import PlantCommands, commands_at
from adapters.bridges.bacnet.control import Control
from adapters.bridges.bacnet.device import Device
from adapters.bridges.bacnet.network import client_at
from adapters.bridges.bacnet.reader import Reader
from adapters.bridges.bacnet.writer import Writer, scale_terms
from adapters.bridges.outcomes import BridgeError, ConnectionTest
from adapters.bridges.port import BridgeLink
from adapters.site import SiteConfig
from adapters.site.bridges.addresses import bacnet_address
from adapters.site.bridges.bacnet import BacnetSection
from controller.errors import InputError

_SETPOINT_POLL_SECONDS = 0.25
# A bridge that restarts waits this long for the retained setpoints, before it clears old commands.
_START_SECONDS = 10.0
# Readings buffered per point while the broker is down (usually a day), so no peak is lost.
_MAX_UNSENT = 2880


class BacnetBridge:
    def __init__(self, config: SiteConfig, section: BacnetSection) -> None:
        self._config, self._section = config, section
        self._reader = Reader(config, section)
        self._writes = [write for device in section.devices for write in device.write]
        for write in self._writes:
            try:
                if write.unit:
                    values.scale_of(write.unit, *scale_terms(config.site, write))
            except InputError as error:
                raise InputError(f"{write.object} ({write.label}): {error}.") from None

    def _writers(self, devices: list[Device]) -> list[Writer]:
        written = (device for device in devices if device.section.write or device.section.heartbeat)
        return [Writer(self._config.site, d, self._section.priority or 0) for d in written]

    async def run(self, port: BridgeLink) -> None:
        section = self._section
        async with client_at(section.listen, section.timeout) as client:
            devices = [Device(client, device) for device in section.devices]
            control = Control(port, self._writers(devices), section.period)
            try:
                async with asyncio.TaskGroup() as loops:
                    loops.create_task(self._read_loop(port, devices, control))
                    if self._writes:
                        loops.create_task(self._control_loop(port, control))
            finally:
                await control.relinquish()

    async def _read_loop(self, port: BridgeLink, devices: list[Device], control: Control) -> None:
        unsent: dict[str, deque[Any]] = defaultdict(lambda: deque(maxlen=_MAX_UNSENT))
        while True:
            due, now = time.monotonic() + self._section.period, port.now()
            readings = await self._reader.read(devices)
            for topic, document in self._reader.messages(readings, now).items():
                if not port.link.is_ready:
                    if topic != port.topics.machines:  # only their present state matters
                        unsent[topic].append(document)
                    continue
                if backfill := unsent.pop(topic, None):
                    port.publish(topic, list(backfill))
                port.publish(topic, document)
            port.report("reading", readings.problems)
            writing = "Commanding the plant." if control.is_commanding else "Writing nothing."
            port.working(f"Reading {len(readings.values)} values. {writing}")
            await asyncio.sleep(max(due - time.monotonic(), 0.01))

    def _commands(self, port: BridgeLink) -> PlantCommands:
        if (message := port.latest.get(port.topics.setpoints)) is None:
            return PlantCommands(
                problem=f"No setpoints have come on {port.topics.setpoints}. Check that the daemon "
                "runs, and the broker's access list."
            )
        return commands_at(self._config, self._writes, message.payload, port.now())

    async def _control_loop(self, port: BridgeLink, control: Control) -> None:
        period, followed = self._section.period, None
        due = time.monotonic() + _START_SECONDS
        while port.topics.setpoints not in port.latest and time.monotonic() < due:
            await asyncio.sleep(0.05)
        while True:
            if (commands := self._commands(port)) != followed or time.monotonic() >= due:
                followed, due = commands, time.monotonic() + period
                await control.follow(commands)
            await asyncio.sleep(min(period, _SETPOINT_POLL_SECONDS))

    async def connection_test(self) -> ConnectionTest:
        section, connection_test = self._section, ConnectionTest()
        try:
            return await self._try_from(section.listen, connection_test)
        except BridgeError as error:
            connection_test.warnings.append(f"{error} If it is the running bridge, all is well.")
            return await self._try_from(f"{bacnet_address(section.listen).host}:0", connection_test)

    async def _try_from(self, listen: str, connection_test: ConnectionTest) -> ConnectionTest:
        async with client_at(listen, self._section.timeout) as client:
            devices = [Device(client, device) for device in self._section.devices]
            checks = [
                self._try_writer(writer, connection_test) for writer in self._writers(devices)
            ]
            readings, _ = await asyncio.gather(self._reader.read(devices), asyncio.gather(*checks))
        connection_test.errors += readings.problems
        if readings.values:
            texts = [f"It reads {len(readings.values)} values", *self._reader.point_texts(readings)]
            connection_test.passed.append(f"{'; '.join(texts)}.")
        return connection_test

    async def _try_writer(self, writer: Writer, connection_test: ConnectionTest) -> None:
        device = writer.device
        try:
            found = await writer.inspect()
        except BridgeError as error:
            connection_test.errors.append(str(error))
            return
        for write in device.section.write:
            if higher := writer.overrides(found[write.object]):
                name = device.name_of(write.object)
                connection_test.warnings.append(f"{name} is overridden at priority {higher[0]}.")
        if not device.section.heartbeat:
            connection_test.warnings.append(
                f"{device.section.label} has no heartbeat, so it cannot tell that the bridge has "
                "died. Give it one, unless another device watches over it."
            )
        connection_test.passed.append(
            f"The objects to be written at {device.section.label} take priorities. "
            "Whether it allows writes was not tried."
        )
