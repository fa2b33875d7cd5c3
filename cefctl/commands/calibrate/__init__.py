from pathlib import Path
from typing import Annotated

from typer import Option

from cefctl import options


def calibrate(
    site: options.SiteFile,
    data: Annotated[
        Path, Option(metavar="CSV", help="A history with grid, electric and the thermal loads.")
    ],
    start: Annotated[
        str | None, Option(metavar="DATE", help="First local day. [default: the data's]")
    ] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="The local day after the last.")] = None,
    out: options.OutFolder = Path("calibration"),
    as_json: options.AsJson = False,
) -> None:
    """Fit the machines' power to a history, and print lines for the site file."""
    from cefctl.commands.calibrate.run import calibration_of
    from cefctl.reports.calibration import present_calibration

    present_calibration(calibration_of(site, data, start, end), out, as_json=as_json)
