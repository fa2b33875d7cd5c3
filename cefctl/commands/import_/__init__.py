"""`cefctl import`: a plant's own exports to a history file."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cefctl.options import AsJson

Units = StrEnum("Units", ["us", "si"])
Stamps = StrEnum("Stamps", ["start", "end"])
DateOrder = StrEnum("DateOrder", ["dmy", "mdy", "ymd"])
Decimal = StrEnum("Decimal", ["point", "comma"])
Repeats = StrEnum("Repeats", ["first", "last", "mean"])
Rule = StrEnum("Rule", ["wild", "frozen", "dead_zero"])

_MAP_HELP = (
    "Which column is cooling, heating, electric, grid, price, carbon, outdoor, wet_bulb, cold_tank "
    "or hot_tank, as in cooling=CHWTON:ton. Repeat a point to add meters up, or subtract one as in "
    "electric=-PLANT:kW. After a unit of energy, :counter or :interval says which kind it is. "
    "After any other, :on-change holds each value until the next and :scheduled leaves gaps."
)


def import_(
    files: Annotated[
        list[Path], Argument(metavar="FILE", help="CSV, TSV, xlsx, Green Button XML or EPW.")
    ],
    maps: Annotated[
        list[str] | None, Option("--map", metavar="POINT=COLUMN:UNIT", help=_MAP_HELP)
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="CSV", help="The history file. Without it, nothing is written.")
    ] = None,
    timezone: Annotated[
        str | None,
        Option(metavar="ZONE", help="The files' clock, such as America/Phoenix or UTC-08:00."),
    ] = None,
    site: Annotated[
        Path | None, Option(metavar="TOML", help="Take the zone, units, currency and step from it.")
    ] = None,
    units: Annotated[Units | None, Option(help="Of the history file. [default: us]")] = None,
    step: Annotated[
        int | None, Option(metavar="MINUTES", help="Of the history file: 60 (default), 30 or 15.")
    ] = None,
    fill_long_gaps: Annotated[
        bool, Option("--fill-long-gaps", help="Fill gaps of up to 14 days from similar days.")
    ] = False,
    weather: Annotated[
        bool, Option("--weather", help="Fetch past temperatures, by the site's [bridges.weather].")
    ] = False,
    keep: Annotated[list[Rule] | None, Option(help="Keep what this rule would remove.")] = None,
    stamps: Annotated[
        Stamps | None, Option(help="Whether a time marks its interval's start or its end.")
    ] = None,
    time: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="The time column. Give it twice for a date and an hour."),
    ] = None,
    date_order: Annotated[DateOrder | None, Option(help="Settles dates like 01/02/2024.")] = None,
    decimal: Annotated[Decimal | None, Option(help="Settles numbers like 1.234.")] = None,
    repeats: Annotated[Repeats | None, Option(help="Settles two values for one time.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="A code page, such as cp1250.")
    ] = None,
    year: Annotated[
        int | None, Option(min=1971, max=2099, help="The year in which to date an EPW file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Turn a historian's or a spreadsheet's exports into a clean history file.

    Without --map it lists the columns and suggests a mapping. The files are never changed.
    """
    from adapters.files.tables import ReadOptions
    from cefctl.commands.import_.run import Request, run_import

    options = ReadOptions(
        encoding, sheet, decimal, date_order, tuple(time or ()), stamps, repeats, year
    )
    request = Request(
        files, maps or [], out, timezone, site, units, step, fill_long_gaps, keep or [], options
    )
    run_import(request, as_json, fetches_weather=weather)
