"""Reads passwords and tokens from the environment or a file. No message ever quotes one."""

import os
from pathlib import Path

from controller.errors import InputError


def read_secret(variable: str, file: Path | None = None) -> str | None:
    """Tries the variable, then the file that VARIABLE_FILE names, then `file`."""
    if secret := os.environ.get(variable):
        return _one_line(secret, variable)
    named = os.environ.get(f"{variable}_FILE") or file
    if named is None:
        return None
    try:
        return _one_line(Path(named).read_text(encoding="utf-8-sig"), str(named))
    except OSError as error:
        raise InputError(f"Cannot read the secret in {named}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{named} is not UTF-8 text. Save it as plain text.") from None


def _one_line(text: str, source: str) -> str:
    secret = text.strip("\r\n")
    if not secret or not secret.isprintable():
        raise InputError(f"{source} must hold the secret alone, on one line.")
    return secret
