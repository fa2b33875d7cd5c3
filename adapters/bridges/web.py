"""HTTP requests with a deadline, whose failures are worded for an operator."""

import asyncio
import ssl
import time
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

import httpx

from adapters.bridges.outcomes import BridgeError
from adapters.site.bridges.addresses import is_loopback
from controller.calendar import HOUR

TIMEOUT_SECONDS = 30.0
_MAX_BYTES = 20_000_000
_LONGEST_ASKED_WAIT = 6 * HOUR


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes
    wait: float
    """The seconds that the Retry-After header asks for."""


def _asked_wait(header: str) -> float:
    seconds = float(header) if header.isdecimal() else 0.0
    with suppress(ValueError, OverflowError):
        seconds = seconds or parsedate_to_datetime(header).timestamp() - time.time()
    return min(max(seconds, 0.0), _LONGEST_ASKED_WAIT)


def _cause(error: BaseException) -> str:
    """Avoids httpx's own message, which may quote a URL that holds an API key."""
    link: BaseException | None = error
    cause = type(error).__name__
    while link:
        if isinstance(link, ssl.SSLCertVerificationError):
            return f"its certificate is not trusted: {link.verify_message}"
        if isinstance(link, ssl.SSLError) and link.reason:
            return f"TLS failed: {link.reason.lower().replace('_', ' ')}"
        if isinstance(link, ConnectionRefusedError):
            return "the connection was refused"
        if isinstance(link, httpx.RemoteProtocolError | httpx.ReadError | httpx.WriteError):
            cause = "it hung up"
        elif isinstance(link, OSError) and link.strerror and cause != "it hung up":
            cause = link.strerror
        link = link.__cause__ or link.__context__
    return cause


def host_of(url: str) -> str:
    return urlsplit(url).netloc


def quoted(text: object) -> str:
    """Shortens a peer's message to fit in an alarm."""
    return " ".join(str(text).split())[:200].rstrip(".")


async def fetch(method: str, url: str, tls: ssl.SSLContext, remedy: str, **request: Any) -> Reply:
    """Raises `BridgeError` unless a complete reply arrives."""
    # A proxy that the environment names cannot reach this machine's own servers.
    client = httpx.AsyncClient(verify=tls, timeout=None, trust_env=not is_loopback(url))
    try:
        async with (
            asyncio.timeout(TIMEOUT_SECONDS),
            client,
            client.stream(method, url, follow_redirects=method == "GET", **request) as response,
        ):
            body = bytearray()
            async for chunk in response.aiter_bytes():
                body += chunk
                if len(body) > _MAX_BYTES:
                    raise BridgeError(f"{host_of(url)} sends a reply without end. {remedy}")
    except TimeoutError:
        cause = f"no answer in {TIMEOUT_SECONDS:g} s"
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        cause = _cause(error)
    else:
        wait = _asked_wait(response.headers.get("Retry-After", "").strip())
        return Reply(response.status_code, bytes(body), wait)
    raise BridgeError(f"{host_of(url)} cannot be reached ({cause}). {remedy}")
