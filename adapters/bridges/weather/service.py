"""What the two weather services share: the JSON request and the type of its result."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any, TypeVar

from adapters.bridges.outcomes import BridgeError
from adapters.bridges.web import Reply, fetch, host_of, quoted
from adapters.files.certificates import client_tls_context
from adapters.mqtt.telemetry.payload import field_of
from adapters.site.bridges.weather import WeatherSection
from controller.calendar import HOUR

Found = TypeVar("Found")
Hourly = dict[int, float]
"""Degrees Celsius or W/m2 by epoch second. Hours that the service left out are absent."""

_COLDEST, _HOTTEST = -90.0, 60.0
_REMEDY = "Check the url and the network."


@dataclass(frozen=True)
class Weather:
    hourly: Mapping[str, Hourly]
    """The keys are `outdoor`, `wet_bulb` and, if it was asked for and the service has it,
    `irradiance`. That is the mean over the hour that begins at each time."""
    issued: float | None = None
    """When the service made the forecast, if it says."""
    present: Mapping[str, float] = field(default_factory=dict)


def finite_number(value: Any) -> float | None:
    return float(value) if type(value) in (int, float) and math.isfinite(value) else None


def celsius(value: Any, unit: str) -> float | None:
    """Returns None for a null value or an implausible temperature."""
    if (degrees := finite_number(value)) is None:
        return None
    if unit.endswith(("°F", "degF")):
        degrees = (degrees - 32) * 5 / 9
    elif not unit.endswith(("°C", "degC")):
        raise ValueError(f"a temperature's unit is {unit!r}")
    return degrees if _COLDEST < degrees < _HOTTEST else None


def _refusal(url: str, reply: Reply, document: Any, key: str | None) -> BridgeError:
    """Open-Meteo gives a `reason`, and the National Weather Service a `detail`."""
    said = str(field_of(document, "reason") or field_of(document, "detail") or "")
    said = quoted(said.replace(key, "KEY") if key else said)
    wait, remedy = reply.wait, "Check latitude, longitude, url and any key."
    if reply.status == HTTPStatus.TOO_MANY_REQUESTS:
        wait = wait or (HOUR if said.startswith(("Hourly", "Daily")) else 60.0)
        remedy = "Its limit on requests was reached, perhaps by others on this network."
    elif reply.status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        remedy = "The fault is the service's."
    answer = f"{reply.status}: {said}" if said else reply.status
    return BridgeError(f"{host_of(url)} answered {answer}. {remedy}", wait)


async def ask(
    section: WeatherSection,
    url: str,
    read: Callable[[Any], Found],
    query: Mapping[str, str | float] | None = None,
    key: str | None = None,
) -> Found:
    """Fetches JSON and parses it with `read`. Any failure raises `BridgeError`."""
    headers = {"User-Agent": f"cefctl ({section.contact})" if section.contact else "cefctl"}
    query = {**(query or {}), **({"apikey": key} if key else {})}
    tls = client_tls_context(None, "")
    reply = await fetch("GET", url, tls, _REMEDY, params=query or None, headers=headers)
    try:
        document = json.loads(reply.body)
    except (ValueError, RecursionError):
        document = None
    if reply.status != HTTPStatus.OK or field_of(document, "error") is True:
        raise _refusal(url, reply, document, key)
    try:
        if not isinstance(document, dict):
            raise ValueError("it is not a JSON object")
        return read(document)
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else quoted(error)
        raise BridgeError(
            f"The reply of {host_of(url)} cannot be read: {fault}. Check provider and url."
        ) from None
