"""The bridge commands either every mapped object or none of them.

Following half a plan is unsafe: a chiller that we hold off could be the one that the plant's own
controls need in place of a chiller that we can no longer reach.
"""

import asyncio
import time
from collections.abc import Awaitable, Iterable, Sequence
from typing import TypeVar

from adapters.bridges.bacnet.commands import PlantCommands
from adapters.bridges.bacnet.writer import Writer
from adapters.bridges.outcomes import BridgeError, back_off
from adapters.bridges.port import BridgeLink

Result = TypeVar("Result")

_LONGEST_PAUSE_SECONDS = 900.0
_LOCAL_CONTROL = "The plant is left to its own controls."


async def _gather_all(tasks: Iterable[Awaitable[Result]]) -> list[Result]:
    """Waits for every task even if one fails, so that no write can land after a relinquish."""
    results = []
    for result in await asyncio.gather(*tasks, return_exceptions=True):
        if isinstance(result, BaseException):
            raise result
        results.append(result)
    return results


async def _relinquish_problems(writer: Writer) -> list[str]:
    try:
        await writer.relinquish()
    except BridgeError as error:
        label = writer.device.section.label
        return [str(error), f"Old commands may stand at {label}. The heartbeat has stopped."]
    return []


class Control:
    def __init__(self, port: BridgeLink, writers: Sequence[Writer], period: float) -> None:
        self._port, self._writers, self._period = port, writers, period
        self.is_commanding = False
        self._failures, self._paused_until = 0, 0.0

    async def follow(self, commands: PlantCommands) -> None:
        if not commands.values:
            self._failures, self._paused_until = 0, 0.0
            await self._stop_commanding(commands.problem)
        elif time.monotonic() < self._paused_until:
            await self.relinquish()
        else:
            try:
                await self._command(commands)
            except BridgeError as error:
                await self._stop_commanding(str(error))

    async def _command(self, commands: PlantCommands) -> None:
        writers = self._writers
        seen = await _gather_all(writer.inspect() for writer in writers)
        try:
            pairs = sorted(zip(writers, seen, strict=True), key=lambda pair: not pair[0].refused)
            deviations = [await writer.command(commands.values, found) for writer, found in pairs]
            await _gather_all(writer.beat() for writer in writers)
        except BridgeError:
            # The fault shows only on writing, and each retry moves the machines, so back off.
            self._failures += 1
            pause = back_off(self._failures, 2 * self._period, _LONGEST_PAUSE_SECONDS)
            self._paused_until = time.monotonic() + pause
            raise
        self.is_commanding, self._failures = True, 0
        self._port.report("relinquishing", [])
        self._port.report("commanding", [])
        self._port.report("overrides", [text for own in deviations for text in own])

    async def _stop_commanding(self, problem: str) -> None:
        self.is_commanding = False
        problems = [problem, _LOCAL_CONTROL] if problem else []
        self._port.report("commanding", problems, critical=True)
        self._port.report("overrides", [])
        await self.relinquish()

    async def relinquish(self) -> None:
        found = await _gather_all(map(_relinquish_problems, self._writers))
        self._port.report("relinquishing", [text for own in found for text in own], critical=True)
