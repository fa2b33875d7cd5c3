"""Writes docs/reference/ from the site models and the command line.

Run `python docs/generate_reference.py` after changing a site key or a flag. A key's meaning is the
docstring under it in adapters/site/, and is needed only where its name and unit do not say it.
"""

import inspect
import json
import shlex
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from adapters.files.quantities import parse_quantity
from adapters.site import SiteConfig
from cefctl.cli import build_app
from controller.errors import InputError

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- Written by docs/generate_reference.py. -->"

SITE_INTRODUCTION = """\
# The site file

One TOML file describes a site. Unknown keys are refused, and paths start from the file's folder.
Each key below has its default, or an example after "like", and its limits.

A quantity is a number and a unit in quotes. Any unit of the right kind will do:

- Power: `W`, `kW`, `MW`, `ton` (of refrigeration), `MBH`, or any energy per time.
- Energy: `Wh`, `kWh`, `MWh`, `kJ`, `MJ`, `GJ`, `TJ`, `Btu`, `kBtu`, `MMBtu`, `therm`, `ton*h`.
- Others: `s`, `min`, `h`, `d`, `degC`, `degF`, `kg`, `tonne`, `lb`, `%`.
- Money: the site's `currency`, by its code or its sign, or `cent`. The examples here say `USD`.
- Steam: `lb/h`, `klb/h`, `kg/h` or `t/h` for the capacity of a boiler or a heat exchanger, and
  `lb/kWh` or `kg/kWh` for a generator's heat.

Gas boilers and generators need a `gas_price`, and heat pumps with a `performance` table need the
outdoor temperature. [Supported plants](../engineer/plants.md) explains how each kind of equipment
is modelled, and which combinations are refused."""

COMMAND_INTRODUCTION = """\
# Commands

`cefctl COMMAND --help` explains each flag. Required ones are bold here, and `=` shows a default.
`--start` and `--end` are local, and the end is excluded. `--json` prints one object in place of the
tables. Bad input exits with 2."""

# Validators that read text other than a quantity, by name, with an example of that text.
EXAMPLES = {
    "_closure": "[2026-11-27, [2026-12-24, 2027-01-01]]",
    "_holiday": '["Labor Day", 2026-07-03]',
    "_whole_hours": '["14:00", "18:00"]',
    "_minute_of_day": '"13:00"',
    "_month": '"2025-07"',
    "month_named": '"jul"',
}
# A default is shown in its example's unit, unless one of these makes it a shorter number.
ROUND_UNITS = ("d", "h", "min", "USD/MMBtu", "kg/kWh")
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
KINDS: dict[Any, str] = {
    Path: "path",
    datetime: "date and time",
    date: "dates",
    str: "text",
    float: "number",
}


def parts(thing: Any) -> list[Any]:
    """A field's types, validators and constraints, however deeply they are nested."""
    inner = [*thing.metadata, thing.annotation] if isinstance(thing, FieldInfo) else get_args(thing)
    return [thing, *(part for item in inner for part in parts(item))]


def validators(field: FieldInfo) -> dict[str, Any]:
    return {part.func.__name__: part.func for part in parts(field) if hasattr(part, "func")}


def sections_of(field: FieldInfo) -> list[type[BaseModel]]:
    """Several where a table may be of several kinds."""
    return [part for part in parts(field) if isinstance(part, type) and issubclass(part, BaseModel)]


def is_a(field: FieldInfo, container: Any) -> bool:
    return any(get_origin(part) is container for part in parts(field))


def quantity_of(field: FieldInfo) -> tuple[str, str] | None:
    """The internal unit, and an example as a user would write it."""
    found = validators(field)
    if "parse" in found:
        known = inspect.getclosurevars(found["parse"]).nonlocals
        return known["target"], known["example"]
    return ("degC", "2 degC") if "_temperature_change" in found else None


def in_units(value: float, internal: str, example: str) -> str:
    written = []
    for unit in (example.partition(" ")[2], *ROUND_UNITS):
        with suppress(InputError):
            zero, one = (parse_quantity(f"{number} {unit}", internal) for number in (0, 1))
            written.append(f"{(value - zero) / (one - zero):g} {unit}")
    return min(written, key=lambda text: text.index(" "))


def as_written(value: Any, field: FieldInfo) -> str:
    """A default in the form that the site file takes."""
    found = validators(field)
    if isinstance(value, tuple):
        return f"[{', '.join(as_written(item, field) for item in value)}]"
    if quantity := quantity_of(field):
        return f'"{in_units(value, *quantity)}"'
    if "_minute_of_day" in found:
        minutes = value * 60 if "_whole_hours" in found else value
        return f'"{minutes // 60:02}:{minutes % 60:02}"'
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)


def limits(field: FieldInfo) -> list[str]:
    quantity, found = quantity_of(field), []
    for name, sign in BOUNDS.items():
        if values := [getattr(part, name) for part in parts(field) if hasattr(part, name)]:
            value = max(values) if name.startswith("g") else min(values)
            found.append(
                sign + (in_units(value, *quantity) if quantity and value else f"{value:.10g}")
            )
    return [limit for limit in found if not (limit == "≥0" and ">0" in found)]


def example(field: FieldInfo) -> str:
    quantity = quantity_of(field)
    text = next((EXAMPLES[name] for name in EXAMPLES if name in validators(field)), "")
    if quantity and text:
        return f'like `{{{text} = "{quantity[1]}"}}`'
    if quantity:
        return f'like `"{quantity[1]}"`'
    if text and is_a(field, dict):
        return f"a table by month, like `{text}`"
    if text:
        return f"like `[{text}]`" if is_a(field, tuple) and text[0] != "[" else f"like `{text}`"
    if is_a(field, dict):
        return "table"
    return next((KINDS[p] for p in parts(field) if isinstance(p, type) and p in KINDS), "")


def key_line(name: str, field: FieldInfo) -> str:
    default = field.get_default(call_default_factory=True)
    choices = [c for part in parts(field) if get_origin(part) is Literal for c in get_args(part)]
    others = ", ".join(f"`{json.dumps(choice)}`" for choice in choices if choice != default)
    if "month_named" in validators(field) and default:
        facts = ["default all", example(field)]
    elif field.is_required():
        facts = ["required", others or example(field)]
    elif default is None and others and quantity_of(field):
        facts = [example(field), f"or {others}"]
    elif default in (None, {}, ()):
        facts = [f"optionally {others}" if others else example(field)]
    else:
        facts = [f"`{as_written(default, field)}`", others and f"or {others}"]
    known = ", ".join(fact for fact in (*facts, *limits(field)) if fact)
    return wrap(f"- `{name}`: {known}. {field.description or ''}", indent="  ")


def sections(
    model: type[BaseModel], path: str = "", heading: str = "Top level", meaning: str | None = None
) -> Iterator[tuple[type[BaseModel], str, str | None]]:
    yield model, heading, meaning
    own = inspect.get_annotations(model)
    for name, field in sorted(model.model_fields.items(), key=lambda item: item[0] not in own):
        kinds = list(dict.fromkeys(sections_of(field)))
        for section in kinds:
            key = section.model_fields["kind"].default if len(kinds) > 1 else "NAME"
            inner = f"{path}.{name}".lstrip(".") + (f".{key}" if is_a(field, dict) else "")
            title = f"`[[{inner}]]`" if is_a(field, tuple) else f"`[{inner}]`"
            yield from sections(section, inner, title, field.description)


def site_page() -> str:
    found = list(sections(SiteConfig))
    blocks = [NOTICE, SITE_INTRODUCTION]
    first_under: dict[tuple[Any, str], str] = {}
    for model in dict.fromkeys(model for model, _, _ in found):
        heading = ", ".join(title for other, title, _ in found if other is model)
        meanings = [text for other, _, text in found if other is model and text]
        lines = []
        inherited: dict[str, list[str]] = {}
        for name, field in model.model_fields.items():
            owner = next(c for c in model.__mro__ if name in inspect.get_annotations(c))
            if (first := first_under.setdefault((owner, name), heading)) != heading:
                inherited.setdefault(first, []).append(f"`{name}`")
            elif not sections_of(field):
                lines.append(key_line(name, field))
        lines += [wrap(f"- {', '.join(keys)}: as in {at}.", "  ") for at, keys in inherited.items()]
        if lines:
            blocks += [f"## {heading}", *meanings, "\n".join(lines)]
    return "\n\n".join(blocks) + "\n"


def flag(parameter: Any) -> str:
    is_option = parameter.param_type_name == "option"
    name = (
        "/".join([*parameter.opts, *parameter.secondary_opts]) if is_option else parameter.metavar
    )
    if parameter.required:
        return f"**`{name}`**"
    default = parameter.default
    if default is None or isinstance(default, bool):
        return f"`{name}`"
    value = f"{default:g}" if isinstance(default, float) else shlex.quote(str(default))
    return f"`{name}={value}`"


def command_blocks(group: Any, path: str = "") -> Iterator[str]:
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from command_blocks(command, f"{path}{name} ")
        else:
            flags = " ".join(flag(parameter) for parameter in command.params)
            yield from (f"## {path}{name}", wrap(command.get_short_help_str()), wrap(flags))


def command_page() -> str:
    blocks = command_blocks(typer.main.get_command(build_app()))
    return "\n\n".join([NOTICE, COMMAND_INTRODUCTION, *blocks]) + "\n"


def wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 100, subsequent_indent=indent, break_on_hyphens=False)


def pages() -> dict[Path, str]:
    return {FOLDER / "site-file.md": site_page(), FOLDER / "commands.md": command_page()}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, "utf-8")
