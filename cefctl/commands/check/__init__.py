"""`cefctl check`: a site file, its data and its broker, before anything depends on them."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from cefctl import options


def check(
    site: options.SiteFile,
    data: Annotated[Path | None, Option(metavar="CSV", help="A history file to check.")] = None,
    events: options.EventsFile = None,
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="A broker to listen to. Nothing is published.")
    ] = None,
    listen: Annotated[
        float, Option(metavar="SECONDS", min=0, max=86400, help="The longest wait for readings.")
    ] = 10,
    strict: Annotated[bool, Option("--strict", help="Exit with 1 if there is a warning.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Check a site file, and its data and broker if given, and warn of what looks wrong."""
    from cefctl.commands.check.run import check_site, present

    findings = check_site(site, data, events, mqtt, listen)
    present(findings, as_json)
    if strict and any(finding.level == "warning" for finding in findings):
        raise typer.Exit(1)
