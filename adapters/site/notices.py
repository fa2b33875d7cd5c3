"""The `[notices.NAME]` sections: who is told of alarms."""

from typing import Annotated, Literal

from pydantic import Field

from adapters.site.fields import FilePath, Section, quantity

Wait = Annotated[float, quantity("second", "5 min"), Field(ge=0)]


class NoticesSection(Section):
    url_file: FilePath | None = None
    """The file that holds an Apprise URL. `CEFCTL_NOTICES_NAME` may hold the URL instead."""
    least_severity: Literal["warning", "critical"] = "warning"
    warning_delay: Wait = 300.0
    """A warning that clears within this time is not sent."""
    pause: Wait = 60.0
    """The minimum time between two messages."""
    repeat: Annotated[Wait, Field(gt=0)] = 3600.0
    """How often a critical alarm is sent again until it is acknowledged."""
