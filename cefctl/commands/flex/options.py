"""Options and checks that the `flex` commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from typer import BadParameter, Option

from cefctl.options import writable
from controller.errors import InputError

LARGEST = 1e12


def known_zone(name: str | None) -> str | None:
    try:
        return None if name is None else ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise BadParameter(f'"{name}" is no time zone. Write it like Europe/Amsterdam.') from None


def number(flag: str, metavar: str, text: str, low: float = 0, high: float = LARGEST) -> Any:
    def in_range(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            raise BadParameter(f"{value:g} is not between {low:g} and {high:g}.")
        return value

    return Option(flag, metavar=metavar, help=text, callback=in_range)


def csv(flag: str, text: str) -> Any:
    return Option(flag, metavar="CSV", help=text)


def day(flag: str, text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f'{flag} "{text}" is not a date. Write it like 2024-07-31.') from None


def only_with(needed: str, present: object, **given: object) -> None:
    """Refuses options that would otherwise be ignored in silence."""
    for name, value in given.items():
        if not present and value is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} needs {needed}. Add that, or drop it.")


ReportFolder = Annotated[
    Path | None,
    Option("--out", metavar="DIR", callback=writable, help="Write report.html and CSV files here."),
]
Zone = Annotated[
    str,
    Option(
        "--timezone",
        metavar="ZONE",
        callback=known_zone,
        help="The zone of local days and hours, and of times written without an offset.",
    ),
]
