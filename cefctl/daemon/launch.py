"""`cefctl run`: starts the daemon with its signal handlers, logging and HTTP server."""

import signal
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from adapters.mqtt import broker_at
from adapters.web.access import configured_token
from cefctl.daemon.clock import WallClock
from cefctl.daemon.health.logs import json_logs
from cefctl.daemon.service import Daemon
from cefctl.daemon.settings import Settings
from cefctl.daemon.site_file import SiteFile


def _on_signal(stack: ExitStack, name: str, action: Callable[[], None]) -> None:
    if number := getattr(signal, name, None):
        stack.callback(signal.signal, number, signal.signal(number, lambda *_: action()))


def launch(
    site: Path,
    state: Path,
    mqtt: str,
    settings: Settings,
    *,
    wall_clock: bool,
    http: str | None,
    log_level: str,
) -> None:
    site_file = SiteFile(site)
    config = site_file.config
    broker = broker_at(mqtt, config.mqtt)
    clock = WallClock(config.site, config.daemon.step_delay) if wall_clock else None
    token = None if http is None else configured_token()
    with ExitStack() as stack:
        stack.enter_context(json_logs(log_level))
        listener = None
        if http is not None:
            from adapters.web.server import listen

            listener = stack.enter_context(listen(http))
        daemon = Daemon(site_file, state, broker, settings, clock)
        _on_signal(stack, "SIGTERM", daemon.stop)
        _on_signal(stack, "SIGINT", daemon.stop)
        _on_signal(stack, "SIGHUP", daemon.work_queue.request_reload)
        if listener:
            from cefctl.daemon.console.serving import serving

            stack.enter_context(serving(daemon, listener, token))
        stack.enter_context(daemon).run()
