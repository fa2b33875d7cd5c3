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
    no_bridges: Annotated[
        bool, Option("--no-bridges", help="Do not contact the peers of the site's bridges.")
    ] = False,
    strict: Annotated[bool, Option("--strict", help="Exit with 1 if there is a warning.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Check a site file, its bridges, and any data and broker, and warn of what looks wrong."""
    from cefctl.commands.check.run import check_site, present

    findings = check_site(site, data, events, mqtt, listen, tries_bridges=not no_bridges)
    present(findings, as_json)
    if strict and any(finding.level == "warning" for finding in findings):
        raise typer.Exit(1)
