import json
import os
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from adapters.files.output import write_files
from adapters.files.tables.text import read_text
from adapters.site import SiteConfig, parse_site
from controller.errors import InputError


def write_starter_site(
    out: Path,
    name: str,
    timezone: str,
    units: str,
    step: int,
    urdb: Path | None,
    *,
    cooling_only: bool,
    force: bool,
) -> SiteConfig:
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name a file, as in --out {out / 'site.toml'}.")
    if out.exists() and not force:
        raise InputError(f"{out} exists already. Choose another --out, or replace it with --force.")
    environment = Environment(
        loader=PackageLoader("cefctl.commands.init"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    text = environment.get_template("site.toml.j2").render(
        file=" ".join(out.name.split()),
        # A JSON string is also a valid TOML string.
        name=json.dumps(name, ensure_ascii=False),
        timezone=json.dumps(timezone),
        units=units,
        step=step,
        urdb=urdb
        and json.dumps(Path(os.path.relpath(urdb, out.parent)).as_posix(), ensure_ascii=False),
        cooling_only=cooling_only,
        pick=lambda us, si: us if units == "us" else si,
    )
    config = parse_site(text, out, read_text(urdb) if urdb else "")
    write_files(out.parent, {out.name: text})
    return config
