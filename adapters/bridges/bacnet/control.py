"""Who runs the plant: the bridge commands every mapped object, or none.

Half a plan is worse than none: a chiller that we hold off could be the one that the plant's own
controls need in place of one that we have lost.
"""

import asyncio
import time
from collections.abc import Awaitable, Iterable, Sequence
from typing import TypeVar

from adapters.bridges.bacnet.orders import Orders
from adapters.bridges.bacnet.writer import Writer
from adapters.bridges.outcomes import BridgeError, back_off
from adapters.bridges.port import Port

Result = TypeVar("Result")

_LONGEST_PAUSE_SECONDS = 900.0
_ON_ITS_OWN = "The plant is left to its own controls."


async def _all(works: Iterable[Awaitable[Result]]) -> list[Result]:
    """Waits for every one even if one fails, so that no write can overtake a relinquish."""
    results = []
    for result in await asyncio.gather(*works, return_exceptions=True):
        if isinstance(result, BaseException):
            raise result
        results.append(result)
    return results


class Control:
    def __init__(self, port: Port, writers: Sequence[Writer], period: float) -> None:
        self._port, self._writers, self._period = port, writers, period
        self.is_commanding = False
        self._failures, self._paused_until = 0, 0.0

    async def follow(self, orders: Orders) -> None:
        if not orders.values:
            self._failures, self._paused_until = 0, 0.0
            await self._let_go(orders.problem)
        elif time.monotonic() < self._paused_until:
            await self.relinquish()
        else:
            try:
                await self._command(orders)
            except BridgeError as error:
                await self._let_go(str(error))

    async def _command(self, orders: Orders) -> None:
        writers = self._writers
        seen = await _all(writer.look() for writer in writers)
        try:
            pairs = sorted(zip(writers, seen, strict=True), key=lambda pair: not pair[0].refused)
            hindrances = [await writer.command(orders.values, found) for writer, found in pairs]
            await _all(writer.beat() for writer in writers)
        except BridgeError:
            # Only writing shows this fault, and each try moves the machines, so tries are spaced.
            self._failures += 1
            pause = back_off(self._failures, 2 * self._period, _LONGEST_PAUSE_SECONDS)
            self._paused_until = time.monotonic() + pause
            raise
        self.is_commanding, self._failures = True, 0
        self._port.report("relinquishing", [])
        self._port.report("commanding", [])
        self._port.report("overrides", [text for own in hindrances for text in own])

    async def _let_go(self, problem: str) -> None:
        self.is_commanding = False
        problems = [problem, _ON_ITS_OWN] if problem else []
        self._port.report("commanding", problems, critical=True)
        self._port.report("overrides", [])
        await self.relinquish()

    async def relinquish(self) -> None:
        async def problems_of(writer: Writer) -> list[str]:
            try:
                await writer.relinquish()
            except BridgeError as error:
                label = writer.device.section.label
                return [
                    str(error),
                    f"Old commands may stand at {label}. The heartbeat has stopped.",
                ]
            return []

        found = await _all(map(problems_of, self._writers))
        self._port.report("relinquishing", [text for own in found for text in own], critical=True)
