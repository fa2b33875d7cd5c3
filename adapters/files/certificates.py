"""TLS contexts for verifying servers."""

import ssl
from pathlib import Path

from controller.errors import InputError


def client_tls_context(ca_file: Path | None, key: str) -> ssl.SSLContext:
    """The host name is always checked. A `ca_file` replaces the system's CAs, and `key` is the
    site-file key that names it."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(
            f"Cannot use {ca_file} as {key} ({error.strerror}). Give a PEM file."
        ) from error
    if ca_file:
        # From Python 3.13 this would refuse a CA without key usage, as most home-made ones are.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
