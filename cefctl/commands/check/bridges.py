"""Tests each bridge's connection once, without writing or registering anything."""

import asyncio

from adapters.bridges.kinds import make_bridge
from adapters.bridges.outcomes import BridgeError, ConnectionTest
from adapters.site import SiteConfig
from cefctl.commands.check.finding import Finding
from controller.errors import InputError


async def _try(config: SiteConfig, name: str) -> list[Finding]:
    try:
        connection_test = await make_bridge(config, name).connection_test()
    except (BridgeError, InputError) as error:
        connection_test = ConnectionTest(errors=[str(error)])
    place = f"bridges.{name}: "
    return [
        *(
            [Finding("ok", "bridge", place + " ".join(connection_test.passed))]
            if connection_test.passed
            else []
        ),
        *(Finding("warning", "bridge", place + text) for text in connection_test.warnings),
        *(
            Finding("error", "bridge", place + text)
            for text in dict.fromkeys(connection_test.errors)
        ),
    ]


def check_bridges(config: SiteConfig) -> list[Finding]:
    async def try_all() -> list[list[Finding]]:
        return await asyncio.gather(*(_try(config, name) for name in config.bridges))

    return [finding for own in asyncio.run(try_all()) for finding in own] if config.bridges else []
