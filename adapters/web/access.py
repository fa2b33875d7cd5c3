"""Who may read and who may change.

The token travels in a header and never in a cookie, so no other site's page can borrow it.
"""

import hmac
import ipaddress
import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from adapters.files.secrets import read_secret
from adapters.web.users import User, user_with
from controller.errors import InputError

TOKEN_VARIABLE = "CEFCTL_CONSOLE_TOKEN"
TOKEN_FILE = "console.token"
_SHORTEST_TOKEN = 16
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")


def _checked(token: str, source: object) -> str:
    if len(token) < _SHORTEST_TOKEN or not token.isascii() or " " in token:
        raise InputError(
            f"The console's token in {source} needs at least {_SHORTEST_TOKEN} ASCII characters "
            "and no spaces. `openssl rand -hex 24` makes one."
        )
    return token


def configured_token() -> str | None:
    token = read_secret(TOKEN_VARIABLE)
    return token and _checked(token, f"{TOKEN_VARIABLE} or {TOKEN_VARIABLE}_FILE")


def stored_token(path: Path) -> str:
    """The token is created at the first start, and only the daemon's user can read it."""
    if not path.exists() or not path.stat().st_size:  # a power cut may have left it empty
        draft = path.with_suffix(".part")
        try:
            draft.unlink(missing_ok=True)
            descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
            with os.fdopen(descriptor, "w") as file:
                file.write(f"{secrets.token_hex(24)}\n")
            draft.replace(path)
        except OSError:  # a full disk must not stop control: nobody has this token
            return secrets.token_hex(24)
    return _checked(read_secret(TOKEN_VARIABLE, path) or "", path)


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _names_loopback(host_header: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host_header}").hostname or "")
    except ValueError:
        return False


def is_cross_site(headers: Mapping[str, str]) -> bool:
    """Judges by the headers that browsers send. Other clients send neither of them."""
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] not in ("same-origin", "none")
    return "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host")


@dataclass(frozen=True)
class Access:
    token: str = field(repr=False)
    on_loopback: bool
    users_folder: Path | None = None

    def user(self, headers: Mapping[str, str]) -> User | None:
        scheme, _, given = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return None
        if hmac.compare_digest(given.strip().encode(), self.token.encode()):
            return User(None, "change")
        return user_with(self.users_folder, given.strip()) if self.users_folder else None

    def may_read(self, headers: Mapping[str, str]) -> bool:
        """A request through a proxy, or to a name rebound to loopback by DNS, is not local."""
        is_direct = not any(name in headers for name in _PROXY_HEADERS)
        is_local = self.on_loopback and is_direct and _names_loopback(headers.get("host", ""))
        return is_local or self.user(headers) is not None
