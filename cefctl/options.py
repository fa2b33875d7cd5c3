"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated, Literal

from typer import BadParameter, Option

SiteFile = Annotated[Path, Option("--site", metavar="TOML", help="The site file.")]
TrueSiteFile = Annotated[
    Path | None,
    Option(
        "--true-site",
        metavar="TOML",
        help="The site file that the simulated plant follows. [default: --site]",
    ),
]
DataFile = Annotated[Path, Option("--data", metavar="CSV", help="Loads and prices over time.")]
EventsFile = Annotated[
    Path | None, Option("--events", metavar="CSV", help="CBP events: columns start and end.")
]
StartDate = Annotated[str, Option("--start", metavar="DATE", help="First local day, YYYY-MM-DD.")]
EndDate = Annotated[str, Option("--end", metavar="DATE", help="The local day after the last.")]
AsJson = Annotated[bool, Option("--json", help="Print the figures as one JSON object.")]
PlantKind = Annotated[
    Literal["campus", "cogeneration", "district-heat", "ice", "solar-battery"],
    Option(
        "--plant",
        metavar="NAME",
        help="The kind of plant: campus, cogeneration, district-heat, ice or solar-battery.",
    ),
]
NoCbp = Annotated[bool, Option("--no-cbp", help="Run as if the site were not in the CBP.")]


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise BadParameter(f"{value} is not a number.")
    return value


def writable(folder: Path | None) -> Path | None:
    """Reject an unwritable results folder before the work starts."""
    from adapters.files.output import check_output_folder

    if folder is not None:
        check_output_folder(folder)
    return folder


OutFolder = Annotated[
    Path, Option("--out", metavar="DIR", callback=writable, help="Folder for the results.")
]
PolicyOption = Annotated[
    Literal["default", "paper", "timer"] | None,
    Option("--policy", help="Ours, the paper's Algorithm 1, or a timer. [default: the site's]"),
]
SolverOption = Annotated[
    Literal["piqp", "clarabel", "osqp"] | None,
    Option("--solver", case_sensitive=False, help="The first solver to try. [default: the site's]"),
]
ForecastOption = Annotated[
    Literal["perfect", "martingale", "learned"] | None,
    Option(
        "--forecast",
        help="Perfect and martingale forecasts read the future from the data. "
        "[default: learned, or martingale if --error is given]",
    ),
]
ErrorOption = Annotated[
    float | None,
    Option("--error", min=0, callback=_finite, help="Size of martingale errors. [default: 0.25]"),
]
BufferOption = Annotated[
    float | None,
    Option(
        "--buffer", min=0, callback=_finite, help="Electric buffer in sigmas. [default: the site's]"
    ),
]
SeedOption = Annotated[
    int, Option("--seed", min=0, help="Seed of martingale errors and of --weather forecast.")
]
WeatherOption = Annotated[
    Literal["none", "observed", "forecast"],
    Option(
        "--weather",
        help="The future weather that learned forecasts see: none, the observed, "
        "or the observed with a forecast's errors.",
    ),
]
StateFolder = Annotated[Path, Option("--state", metavar="DIR", help="The daemon's state folder.")]
BrokerUrl = Annotated[
    str, Option("--mqtt", metavar="URL", help="The broker: mqtt://HOST:PORT, or mqtts:// for TLS.")
]
Jobs = Annotated[
    int | None, Option("--jobs", min=1, help="Backtests at a time. [default: one for each core]")
]
Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler", metavar="ADDRESS", help="Run backtests on this dask.distributed cluster."
    ),
]
