"""A daemon's console, API, health check and metrics, served from a thread."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from socket import socket

from adapters.web.access import TOKEN_FILE, TOKEN_VARIABLE, Access, is_loopback, stored_token
from adapters.web.app import create_app
from adapters.web.server import WebServer
from cefctl.daemon.console.source import ConsoleSource
from cefctl.daemon.service import Daemon

log = logging.getLogger("cefctl.console")


@contextmanager
def serving(daemon: Daemon, listener: socket, token: str | None) -> Iterator[str]:
    """Yields the URL. Without a `token`, the one in the state folder is used."""
    path = daemon.store.folder / TOKEN_FILE
    on_loopback = is_loopback(listener.getsockname()[0])
    access = Access(token or stored_token(path), on_loopback, path.parent)
    app = create_app(daemon.watch.problems, daemon.metrics.registry, ConsoleSource(daemon), access)
    server = WebServer(app, listener)
    server.start()
    needs = "Changes need" if access.on_loopback else "Reading and changes need"
    where = TOKEN_VARIABLE if token else path.absolute()
    log.info("Serving. %s the token in %s.", needs, where, extra={"url": server.url})
    if not token and not path.exists():
        log.warning("Cannot write %s, so nobody has the token. Set %s.", path, TOKEN_VARIABLE)
    try:
        yield server.url
    finally:
        server.stop()
