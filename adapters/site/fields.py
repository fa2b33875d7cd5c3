"""The kinds of value that a site file holds."""

import re
from datetime import time
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from adapters.files.quantities import parse_quantity
from controller.calendar import MONTH_NAMES
from controller.errors import InputError
from controller.units import US, UnitSystem


class Section(BaseModel):
    """The docstring under a key is its meaning in the manual's reference."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


def units_of(info: ValidationInfo) -> UnitSystem:
    """The units of the site file that is being read."""
    units: UnitSystem = (info.context or {}).get("units", US)
    return units


def quantity(target: str, example: str, substance: str = "") -> BeforeValidator:
    """Reads text like `example` as a number of `target` units. "USD" in either stands for the
    site's currency. With a `substance`, steam may be given by mass, or gas by volume."""

    def parse(value: Any, info: ValidationInfo) -> float:
        units = units_of(info)
        remedy = f'Write it like "{example.replace("USD", units.currency)}"'
        if not isinstance(value, str):
            raise InputError(f"{value!r} needs a unit, in quotes. {remedy}")
        try:
            return parse_quantity(value, target, units, substance)
        except InputError as error:
            raise InputError(f"{error}. {remedy}") from error

    return BeforeValidator(parse)


def _minute_of_day(value: Any) -> int:
    text = value.strftime("%H:%M") if isinstance(value, time) else str(value).strip()
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)", text)
    if match is None or (minute := 60 * int(match[1]) + int(match[2])) > 1440:
        raise InputError(f'{value!r} is not a time of day. Write it like "16:00"')
    return minute


def _month(value: str) -> str:
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", value):
        raise InputError(f'"{value}" is not a month. Write it like "2016-07"')
    return value


def month_named(value: Any) -> int:
    if str(value).lower() not in MONTH_NAMES:
        raise InputError(f'"{value}" is not a month. Use one of {", ".join(MONTH_NAMES)}')
    return MONTH_NAMES.index(value.lower()) + 1


def _beside_site_file(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path.expanduser()


Number = Annotated[float, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=1)]
Share = Annotated[Number, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1, max_length=80)]
MinuteOfDay = Annotated[int, BeforeValidator(_minute_of_day)]
Month = Annotated[str, AfterValidator(_month)]
MonthName = Annotated[int, BeforeValidator(month_named)]
FilePath = Annotated[Path, AfterValidator(_beside_site_file)]
"""A relative path starts from the site file's folder."""

Power = Annotated[float, quantity("kW", "5 MW"), Field(ge=0)]
Minutes = Annotated[float, quantity("minute", "2 h"), Field(ge=0)]
Seconds = Annotated[float, quantity("second", "30 s"), Field(gt=0)]
Temperature = Annotated[float, quantity("degC", "77 degF")]
EnergyPrice = Annotated[float, quantity("USD/kWh", "0.12 USD/kWh")]
DemandPrice = Annotated[float, quantity("USD/kW", "7.40 USD/kW"), Field(ge=0)]
