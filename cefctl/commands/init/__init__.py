from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from cefctl import options


def init(
    out: Annotated[Path, Option(metavar="TOML", help="The file to write.")] = Path("site.toml"),
    plant: options.PlantKind = "campus",
    units: Annotated[Literal["us", "si"], Option(help="Tons and MMBtu, or kW.")] = "us",
    timezone: Annotated[
        str, Option(metavar="ZONE", help="The site's zone, such as America/Phoenix.")
    ] = "UTC",
    name: Annotated[
        str, Option(metavar="TEXT", help="Shown in reports.")
    ] = "Central energy facility",
    step: Annotated[int, Option(metavar="MINUTES", help="The control step: 60, 30 or 15.")] = 60,
    cooling_only: Annotated[
        bool, Option("--cooling-only", help="Only chillers and a cold tank.")
    ] = False,
    urdb: Annotated[
        Path | None, Option(metavar="JSON", help="Your rate's record in the Utility Rate Database.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented site file, for you to fill in with your plant and tariff."""
    from cefctl.commands.init.starter_site import write_starter_site

    config = write_starter_site(
        out, plant, name, timezone, units, step, urdb, cooling_only=cooling_only, force=force
    )
    if record := config.tariff.record:
        print(f"The tariff is {record.title}.")
        for caveat in record.tariff.caveats:
            print(f"Warning: {caveat}")
    print(
        f"Wrote {out}. Put in your own equipment and tariff, then run `cefctl check --site {out}`."
    )
    if timezone == "UTC":
        print("Set its timezone too: billing months and tariff hours follow that clock.")
