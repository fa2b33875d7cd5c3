"""Commands one device: checks its objects, writes them, reads back and relinquishes."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from adapters.bridges.bacnet import values
from adapters.bridges.bacnet.device import (
    FLAGS,
    PRIORITIES,
    VALUE,
    Device,
    Properties,
    Refusal,
    RefusedWriteError,
)
from adapters.bridges.bacnet.values import UnusableError
from adapters.bridges.outcomes import BridgeError
from adapters.site.bridges.bacnet import WriteSection
from controller.plant.networks import STEAM
from controller.site import Site
from controller.units import UnitSystem

_HEARTBEAT_MAX = 1000
# A device may round a value, by this share of the range between its limits.
_ROUNDING = 0.005
# The solver's zero is inexact, and a plant may start a machine for any value above zero.
_ZERO_TOLERANCE = 1e-4
# BACnet reserves this priority for minimum on and off times.
_MINIMUM_ON_OFF = 6


@dataclass(frozen=True)
class Command:
    write: WriteSection
    value: float | None
    """The value in the object's own unit or states."""
    tolerance: float = 0.0
    is_clamped: bool = False

    def agrees_with(self, held: object, tolerance: float) -> bool:
        if self.value is None or not isinstance(held, int | float):
            return self.value is None and held is None
        return math.isclose(held, self.value, rel_tol=1e-6, abs_tol=tolerance)


def scale_terms(site: Site, write: WriteSection) -> tuple[str, float, UnitSystem, str]:
    """The arguments of `values.scale_of` after the unit. 100% is the equipment's rating."""
    plant = site.plant
    if write.machine:
        group = values.group_of(site, write.machine)
        return "kW", group.machine_kw, site.units, group.network
    ratings = {f"{battery.name}_discharge": battery.max_rate_kw for battery in plant.batteries}
    ratings["solar_limit"] = plant.solar.capacity_kw if plant.solar else 0.0
    networks = {g.kind: g.network for g in plant.groups} | {STEAM.rejection: STEAM.name}
    name = str(write.setpoint)
    return "kW", ratings.get(name, 0.0), site.units, networks.get(name, "")


class Writer:
    def __init__(self, site: Site, device: Device, priority: int) -> None:
        self._site, self.device, self._priority = site, device, priority
        self._writes, self._heartbeat = device.section.write, device.section.heartbeat
        self._beat = 0
        self.refused = ""
        """The last object to refuse a write. It is written first, so no other moves in vain."""
        self.may_be_commanding = True
        """Whether a command of ours may be in force, perhaps left by a bridge that was killed."""

    def _name(self, write: WriteSection) -> str:
        return f"{self.device.name_of(write.object)} ({write.label})"

    async def inspect(self) -> dict[str, Properties]:
        """Raises `BridgeError` unless every object could be commanded."""
        await self.device.confirm_identity()
        wanted = [(write.object, [*values.keys_for(write), PRIORITIES]) for write in self._writes]
        beat = [(self._heartbeat, [VALUE])] if self._heartbeat else []
        found = await self.device.read([*wanted, *beat])
        for write in self._writes:
            try:
                values.number(found[write.object])
                if values.priorities(found[write.object]) is None:
                    raise UnusableError("has no priority array, so it could not be relinquished")
                self._command(write, found[write.object], 0.0)
            except UnusableError as error:
                raise BridgeError(f"{self._name(write)} {error}.") from None
        if self._heartbeat and isinstance(refusal := found[self._heartbeat][VALUE], Refusal):
            name = self.device.name_of(self._heartbeat)
            raise BridgeError(f"The heartbeat, {name}, cannot be read ({refusal.reason}).")
        return found

    def _command(self, write: WriteSection, found: Properties, setpoint: float | None) -> Command:
        if setpoint is None:
            return Command(write, None)
        if write.min is None or write.max is None:
            return Command(write, (write.true_values if setpoint else write.false_values)[0])
        scale = values.scale_for(write, found, *scale_terms(self._site, write))[0]
        span = write.max - write.min
        setpoint = 0.0 if abs(setpoint) < _ZERO_TOLERANCE * span else setpoint
        within, slack = min(max(setpoint, write.min), write.max), _ROUNDING * span
        value = round(within / scale) if "integer" in write.object else within / scale
        return Command(write, value, slack / scale, abs(within - setpoint) > slack)

    def _ours(self, found: Properties) -> object:
        return (values.priorities(found) or {}).get(self._priority)

    async def command(
        self, setpoints: Mapping[str, float | None], found: dict[str, Properties]
    ) -> list[str]:
        """`found` comes from `inspect`. Returns the reasons why the plant may not follow."""
        commands = [self._command(w, found[w.object], setpoints[w.label]) for w in self._writes]
        due = [c for c in commands if not c.agrees_with(self._ours(found[c.write.object]), 0.0)]
        self.may_be_commanding = True
        for command in sorted(due, key=lambda c: c.write.object != self.refused):
            self.refused = command.write.object
            await self.device.write(command.write.object, command.value, self._priority)
        self.refused = ""
        found |= await self.device.read([(c.write.object, [VALUE, FLAGS, PRIORITIES]) for c in due])
        for command in due:
            if not command.agrees_with(self._ours(found[command.write.object]), command.tolerance):
                raise BridgeError(f"{self._name(command.write)} did not keep what was written.")
        deviations = ((c.write, self._deviation(c, found[c.write.object])) for c in commands)
        return [f"{self._name(write)} {text}." for write, text in deviations if text]

    def overrides(self, found: Properties) -> list[int]:
        held = values.priorities(found) or {}
        return [place for place in held if place < self._priority and place != _MINIMUM_ON_OFF]

    def _deviation(self, command: Command, found: Properties) -> str:
        if command.value is None:
            return ""
        if higher := self.overrides(found):
            return f"is overridden at priority {higher[0]}, so it does not follow the plan"
        if flagged := values.flags(found):
            return f"is {flagged}, so it may not follow the plan"
        if not command.agrees_with(found[VALUE], command.tolerance):
            return "reads back another value than its setpoint"
        if command.is_clamped:
            return "is held at its min or max, and the plan asks otherwise"
        return ""

    async def beat(self) -> None:
        if self._heartbeat:
            self._beat = self._beat % _HEARTBEAT_MAX + 1
            await self.device.write(self._heartbeat, self._beat, self._priority)
            if await self.device.read_one(self._heartbeat, VALUE) != self._beat:
                name = self.device.name_of(self._heartbeat)
                raise BridgeError(f"The heartbeat, {name}, is overridden or does not change.")

    async def _stop_heartbeat(self) -> None:
        """Writing zero warns the plant at once, so it never takes a relinquished value for ours."""
        if self._heartbeat and await self.device.read_one(self._heartbeat, VALUE) != 0:
            with suppress(RefusedWriteError):
                await self.device.write(self._heartbeat, 0, self._priority)

    def _may_be_held(self, found: Properties) -> bool:
        """A priority array that the device failed to return may hold our command too."""
        answer = found[PRIORITIES]
        is_unread = isinstance(answer, Refusal) and not answer.reason.startswith("unknown-")
        return self._ours(found) is not None or is_unread

    async def _held(self) -> list[str]:
        names = filter(None, [self._heartbeat, *(write.object for write in self._writes)])
        found = await self.device.read([(name, [PRIORITIES]) for name in names])
        return [name for name, own in found.items() if self._may_be_held(own)]

    async def relinquish(self) -> None:
        """Once the release is confirmed, the priority is left alone until the next command."""
        if not self.may_be_commanding:
            return
        await self.device.confirm_identity()
        await self._stop_heartbeat()
        for name in await self._held():
            with suppress(RefusedWriteError):  # still relinquish the other objects
                await self.device.write(name, None, self._priority)
        if left := await self._held():
            raise BridgeError(f"{self.device.name_of(left[0])} will not give up our command.")
        self.may_be_commanding = False
