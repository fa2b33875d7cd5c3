"""Web and BACnet addresses of other systems."""

from contextlib import suppress
from ipaddress import IPv4Address, ip_address
from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from pydantic import AfterValidator

from controller.errors import InputError

_BACNET_PORT = 47808


def _web_address(url: str) -> str:
    parts = urlsplit(url)
    if "@" in url or parts.query:
        raise InputError(
            "this must not hold a password or a token. Use token_file, or a bridge's api_key_file"
        )
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise InputError('this is not a web address. Write it like "http://127.0.0.1:8086"')
    return url.rstrip("/")


WebAddress = Annotated[str, AfterValidator(_web_address)]


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class UdpAddress(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def bacnet_address(text: str) -> UdpAddress:
    host, has_port, port = text.strip().partition(":")
    with suppress(ValueError):
        found = UdpAddress(str(IPv4Address(host)), int(port) if has_port else _BACNET_PORT)
        if 0 <= found.port <= 65535:
            return found
    raise InputError(f'"{text}" is not an IPv4 address. Write it like "10.0.5.20:47808"')


BacnetAddress = Annotated[str, AfterValidator(lambda text: str(bacnet_address(text)))]
