"""An event loop on a thread, for servers that a test drives from outside."""

import asyncio
import inspect
import threading
from collections.abc import Callable
from typing import Any

from tests.support.processes import PATIENCE


class LoopThread:
    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def call(self, action: Callable[[], Any]) -> Any:
        """Does it in the loop, and waits for its result."""

        async def done() -> Any:
            result = action()
            return await result if inspect.isawaitable(result) else result

        return asyncio.run_coroutine_threadsafe(done(), self._loop).result(PATIENCE)

    def close(self) -> None:
        self.call(lambda: asyncio.sleep(0.01))
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
