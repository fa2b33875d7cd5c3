import signal
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from cefctl import options
from cefctl.daemon.memory_use import skip_unused_libraries
from cefctl.options import BrokerUrl, StateFolder


def run(
    site: options.SiteFile,
    state: StateFolder,
    mqtt: BrokerUrl,
    history: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Fills what the store lacks of the past.")
    ] = None,
    clock: Annotated[
        Literal["wall", "mqtt"], typer.Option(help="Step by the wall clock, or at each tick.")
    ] = "wall",
    http: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Serve the console. A port alone means loopback."),
    ] = None,
    forecast: options.ForecastOption = None,
    error: options.ErrorOption = None,
    seed: options.SeedOption = 0,
    policy: options.PolicyOption = None,
    buffer: options.BufferOption = None,
    solver: options.SolverOption = None,
    log_level: Annotated[
        Literal["info", "warning", "error"], typer.Option(help="The lowest level that is logged.")
    ] = "info",
) -> None:
    """Run the daemon: telemetry in over MQTT, setpoints out."""
    # Until the daemon starts there is nothing to clean up, so SIGTERM is a normal exit.
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        skip_unused_libraries()
        from adapters.site import load_site
        from cefctl.daemon.health.logs import json_logs
        from cefctl.daemon.launch import launch
        from cefctl.daemon.settings import Settings
        from cefctl.ineffective_flags import ineffective_flags, log_warnings
        from cefctl.inputs import forecast_choice

        path = str(history.absolute()) if history else None
        settings = Settings(forecast_choice(forecast, error, seed), path, policy, buffer, solver)
        chosen = policy or load_site(site).site.control.policy
        idle = ineffective_flags(
            chosen, settings.forecast, error=error, buffer=buffer, solver=solver
        )
        with json_logs(log_level):
            log_warnings(idle)
        on_wall = clock == "wall"
        launch(site, state, mqtt, settings, wall_clock=on_wall, http=http, log_level=log_level)
    finally:
        signal.signal(signal.SIGTERM, before)
