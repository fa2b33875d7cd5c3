from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from cefctl import options


def settle(
    site: options.SiteFile,
    meter: Annotated[
        Path | None, Option(metavar="CSV", help="The grid load: a meter export or a dispatch.csv.")
    ] = None,
    state: Annotated[
        Path | None, Option(metavar="DIR", help="The daemon's folder, in place of --meter.")
    ] = None,
    month: Annotated[
        str | None, Option(metavar="YYYY-MM", help="One, or a list. [default: all with readings]")
    ] = None,
    events: options.EventsFile = None,
    data: Annotated[
        Path | None, Option(metavar="CSV", help="A history file, for what the readings lack.")
    ] = None,
    bid: Annotated[
        str | None, Option(metavar="POWER", help="The nomination, like 5MW. [default: the site's]")
    ] = None,
    adjust: Annotated[
        bool | None,
        Option(
            "--day-of-adjustment/--no-day-of-adjustment",
            help="Scale baselines by the hours before the event. [default: the site's]",
        ),
    ] = None,
    column: Annotated[
        str | None, Option(metavar="NAME[:UNIT]", help="The meter file's column of load.")
    ] = None,
    stamps: Annotated[
        Literal["start", "end"] | None,
        Option(help="Whether the meter file's times mark the start or the end of an interval."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write a report there.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Draw up a month's charges and CBP payment from the meter."""
    from adapters.site import load_site
    from cefctl.commands.settle.run import Sources, build_statement, present_statement

    sources = Sources(meter, state, events, data, column, stamps)
    statement = build_statement(load_site(site), sources, month, bid, adjust)
    present_statement(statement, out, as_json=as_json)
