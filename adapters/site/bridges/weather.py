"""A bridge to a weather service."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adapters.site.bridges.addresses import WebAddress
from adapters.site.fields import FilePath, Number, Section, quantity
from controller.calendar import HOUR
from controller.errors import InputError


class WeatherSection(Section):
    kind: Literal["weather"] = "weather"
    """Needed only if the bridge has another name."""
    provider: Literal["open-meteo", "nws"]
    latitude: Annotated[Number, Field(ge=-90, le=90)]
    longitude: Annotated[Number, Field(ge=-180, le=180)]
    """Negative in the Americas."""
    url: WebAddress | None = None
    """Replaces the provider's own host."""
    archive_url: WebAddress | None = None
    """The Open-Meteo host for `import --weather`. `nws` needs it, having no archive of its own."""
    api_key_file: FilePath | None = None
    """Open-Meteo's key for commercial use, unless `CEFCTL_WEATHER_API_KEY` has it."""
    contact: Annotated[str, Field(pattern=r"^[!-~][ -~]{0,200}$")] | None = None
    """An e-mail address or a web site, which the National Weather Service asks for."""
    period: Annotated[float, quantity("second", "1 h"), Field(ge=600, le=HOUR)] = float(HOUR)
    present_values: bool = True
    """Whether to send the current weather as telemetry, for points that have no other source."""

    @model_validator(mode="after")
    def _key_has_a_use(self) -> Self:
        if self.api_key_file and self.provider == "nws" and not self.archive_url:
            raise InputError("the National Weather Service takes no key. Remove api_key_file")
        return self
