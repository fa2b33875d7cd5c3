"""Named users of the console. The file holds only a digest of each token."""

import hashlib
import hmac
import json
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from adapters.files.output import write_files
from controller.errors import InputError

USERS_FILE = "users.json"
Right = Literal["view", "change"]


@dataclass(frozen=True)
class User:
    name: str | None
    """None for anyone who uses the shared token."""
    right: Right
    digest: str = ""


_USERS = TypeAdapter(list[User])


def _digest(token: str) -> str:
    # Tokens are random and long, so a fast hash is as good as a slow one.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def read_users(folder: Path) -> list[User]:
    path = folder / USERS_FILE
    try:
        return _USERS.validate_json(path.read_bytes())
    except FileNotFoundError:
        return []
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is damaged"
        raise InputError(
            f"Cannot read {path}: {cause}. Delete it, and add the users again."
        ) from None


def _write(folder: Path, users: list[User]) -> None:
    write_files(folder, {USERS_FILE: json.dumps([vars(user) for user in users], indent=2)})


def _others(users: list[User], name: str) -> list[User]:
    return [user for user in users if (user.name or "").casefold() != name.casefold()]


def add_user(folder: Path, name: str, right: Right) -> str:
    """Returns the new token, which cannot be retrieved later."""
    users, token = read_users(folder), secrets.token_hex(24)
    if not 0 < len(name) <= 80 or not name.isprintable() or name != " ".join(name.split()):
        raise InputError("A user's name is 1 to 80 plain characters, with single spaces inside.")
    if _others(users, name) != users:
        raise InputError(f'"{name}" is a user already. Remove that one first, for a new token.')
    _write(folder, [*users, User(name, right, _digest(token))])
    return token


def remove_user(folder: Path, name: str) -> None:
    if (others := _others(users := read_users(folder), name)) == users:
        raise InputError(f'There is no user "{name}". `cefctl user show` lists them.')
    _write(folder, others)


def copy_users(folder: Path, target: Path) -> None:
    if users := read_users(folder):
        _write(target, users)


def user_with(folder: Path, token: str) -> User | None:
    """Reads the file each time, so that a removal takes effect at once."""
    digest = _digest(token)
    return next((u for u in read_users(folder) if hmac.compare_digest(u.digest, digest)), None)
