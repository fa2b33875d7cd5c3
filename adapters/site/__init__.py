"""The site file: TOML in, a validated `SiteConfig` out."""

import tomllib
from pathlib import Path

from pydantic import ValidationError

from adapters.files.tables.text import read_text
from adapters.site.config import SiteConfig
from adapters.site.errors import describe
from adapters.site.units import UnitKeys, convert_steam
from controller.errors import InputError

__all__ = ["SiteConfig", "load_site", "parse_site"]


def parse_site(text: str, path: Path, rate_record: str = "") -> SiteConfig:
    """`path` names the file in messages, and is the base for relative paths. `rate_record` is a
    stored copy of the record that `urdb` names, to read in place of that file."""
    try:
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        curly = " Use straight quotes, not curly ones." if "\u201c" in text else ""
        raise InputError(f"{path} is not valid TOML: {error}.{curly}") from error
    try:
        keys = {key: document[key] for key in UnitKeys.model_fields if key in document}
        units = UnitKeys.model_validate(keys).unit_system()
        convert_steam(document.get("plant"), units)
        context = {"folder": path.parent, "rate_record": rate_record, "units": units}
        return SiteConfig.model_validate(document, context=context)
    except ValidationError as error:
        raise InputError(f"{path}: {describe(error, SiteConfig)}") from None


def load_site(path: str | Path) -> SiteConfig:
    return parse_site(read_text(Path(path)), Path(path))
