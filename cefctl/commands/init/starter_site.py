import json
import os
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from adapters.files.output import write_files
from adapters.files.tables.text import read_text
from adapters.site import SiteConfig, parse_site
from controller.errors import InputError


def starter_text(
    plant: str,
    file: str,
    name: str,
    timezone: str,
    units: str,
    step: int = 60,
    urdb: str | None = None,
    *,
    cooling_only: bool = False,
) -> str:
    """Each other plant's template extends the campus's."""
    environment = Environment(
        loader=PackageLoader("cefctl.commands.init"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(f"{'site' if plant == 'campus' else plant}.toml.j2").render(
        file=" ".join(file.split()),
        # A JSON string is also a valid TOML string.
        name=json.dumps(name, ensure_ascii=False),
        timezone=json.dumps(timezone),
        units=units,
        step=step,
        urdb=urdb and json.dumps(urdb, ensure_ascii=False),
        cooling_only=cooling_only,
        pick=lambda us, si: us if units == "us" else si,
    )


def write_starter_site(
    out: Path,
    plant: str,
    name: str,
    timezone: str,
    units: str,
    step: int,
    urdb: Path | None,
    *,
    cooling_only: bool,
    force: bool,
) -> SiteConfig:
    if cooling_only and plant != "campus":
        raise InputError(f"--cooling-only and --plant {plant} contradict each other. Give one.")
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name a file, as in --out {out / 'site.toml'}.")
    if out.exists() and not force:
        raise InputError(f"{out} exists already. Choose another --out, or replace it with --force.")
    record = Path(os.path.relpath(urdb, out.parent)).as_posix() if urdb else None
    text = starter_text(
        plant, out.name, name, timezone, units, step, record, cooling_only=cooling_only
    )
    config = parse_site(text, out, read_text(urdb) if urdb else "")
    write_files(out.parent, {out.name: text})
    return config
