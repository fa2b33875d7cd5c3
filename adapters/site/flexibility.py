"""The `[flexibility]` section: which estimates the daemon makes at every step."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from adapters.files.quantities import parse_quantity
from adapters.site.fields import FilePath, Number, Section
from controller.errors import InputError


def _temperature_change(value: Any) -> float:
    """A difference: "2 degF" is 1.1 C, not the temperature -16.7 C."""
    try:
        size, unit = str(value).replace("°", " deg").split(maxsplit=1)
        return parse_quantity(f"{size} {unit}", "degC") - parse_quantity(f"0 {unit}", "degC")
    except ValueError as error:
        raise InputError(
            f'{value!r} is no change of temperature. Write it like "2 degF"'
        ) from error


class BuildingsSection(Section):
    experiments: FilePath
    features: FilePath
    alpha: Annotated[float, Field(ge=0, allow_inf_nan=True, strict=True)] = 3.0
    weights: Annotated[
        Literal["uniform", "1", "2", "3", "4", "5", "6", "7", "8", "9", "10"], BeforeValidator(str)
    ] = "1"
    feature_weights: dict[str, Annotated[Number, Field(ge=0, le=1e6)]] = Field(default_factory=dict)


class SetpointSection(Section):
    portfolio: FilePath
    events: FilePath | None = None
    change: Annotated[float, BeforeValidator(_temperature_change), Field(ge=0.1, le=10)] = 2.0


class DevicesSection(Section):
    inventory: FilePath


class FlexibilitySection(Section):
    buildings: BuildingsSection | None = None
    setpoint: SetpointSection | None = None
    devices: DevicesSection | None = None
