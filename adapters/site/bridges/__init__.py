"""The `[bridges.NAME]` tables, each of one kind."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError, ValidationInfo

from adapters.site.bridges.bacnet import BacnetSection
from adapters.site.bridges.openadr import OpenAdrSection
from adapters.site.bridges.weather import WeatherSection
from adapters.site.errors import describe
from controller.errors import InputError

BridgeSection = WeatherSection | BacnetSection | OpenAdrSection

_KINDS: dict[str, type[BridgeSection]] = {
    "weather": WeatherSection,
    "bacnet": BacnetSection,
    "openadr": OpenAdrSection,
}


def _of_its_kind(table: Any, info: ValidationInfo) -> Any:
    """Validates a table as its own kind only, or pydantic would list every kind's errors."""
    if not isinstance(table, dict):
        raise InputError("this must be a [table] of keys")
    if (section := _KINDS.get(str(table["kind"]))) is None:
        kinds = ", ".join(f'"{kind}"' for kind in _KINDS)
        raise InputError(f"say which kind of bridge this is. Set kind to one of {kinds}")
    try:
        return section.model_validate(table, context=info.context)
    except ValidationError as error:
        raise InputError(describe(error, section)) from None


def _named(tables: Any) -> Any:
    """A bridge's kind defaults to its name."""
    if not isinstance(tables, dict):
        return tables
    for name in tables:
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,40}", name):
            raise InputError(f"{name!r} cannot name a bridge. Use up to 40 letters, digits, - or _")
    return {
        name: {"kind": name} | table if isinstance(table, dict) else table
        for name, table in tables.items()
    }


Bridges = Annotated[
    dict[str, Annotated[BridgeSection, BeforeValidator(_of_its_kind)]], BeforeValidator(_named)
]
