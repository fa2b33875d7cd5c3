"""Builds bridges from the site file. A bridge's libraries are imported only if it is used."""

import warnings
from typing import Protocol

from adapters.bridges.outcomes import ConnectionTest
from adapters.bridges.port import BridgeLink
from adapters.mqtt import Topics
from adapters.site import SiteConfig
from controller.errors import InputError
from controller.plant.points import TEMPERATURES


class Bridge(Protocol):
    """A constructor opens no connection, and raises `InputError` if the settings cannot work."""

    async def run(self, port: BridgeLink) -> None:
        """Runs until cancelled. After an exception, the bridge is rebuilt and run again."""

    async def connection_test(self) -> ConnectionTest:
        """Tests the connection without changing anything in the remote system."""


def missing_extra(extra: str, error: ModuleNotFoundError) -> InputError:
    return InputError(
        f"The library {error.name} is not installed. In cefctl's checkout, run: "
        f"pip install --constraint constraints.txt '.[{extra}]'"
    )


def make_bridge(config: SiteConfig, name: str) -> Bridge:
    section = config.bridges[name]
    try:
        if section.kind == "weather":
            from adapters.bridges.weather.bridge import WeatherBridge

            return WeatherBridge(config, section)
        if section.kind == "bacnet":
            from adapters.bridges.bacnet.bridge import BacnetBridge

            return BacnetBridge(config, section)
        warnings.filterwarnings("ignore", "DSA is deprecated")  # by a library that openleadr loads
        from adapters.bridges.openadr.bridge import OpenAdrBridge

        return OpenAdrBridge(config, section)
    except ModuleNotFoundError as error:
        raise missing_extra(section.kind, error) from error


def subscriptions_of(config: SiteConfig, name: str) -> list[str]:
    topics = Topics(config.mqtt.prefix)
    return {
        "weather": [topics.telemetry(point) for point in TEMPERATURES],
        "bacnet": [topics.setpoints],
        "openadr": [topics.status, topics.bridge_memory(name)],
    }[config.bridges[name].kind]
