"""The `[programs]` section. A new kind of programme is one more field of `ProgramsSection`."""

from typing import Annotated

from pydantic import BeforeValidator

from adapters.site.fields import Section
from adapters.site.programs.coincident_peak import CoincidentPeakSection
from adapters.site.programs.critical_peak import CriticalPeakSection
from adapters.site.programs.emergency import EmergencySection
from adapters.site.programs.firm_service import FirmServiceSection
from controller.market.programs.interface import Program

_TABLES = BeforeValidator(lambda value: [value] if isinstance(value, dict) else value)


class ProgramsSection(Section):
    emergency: Annotated[tuple[EmergencySection, ...], _TABLES] = ()
    firm_service: Annotated[tuple[FirmServiceSection, ...], _TABLES] = ()
    critical_peak: Annotated[tuple[CriticalPeakSection, ...], _TABLES] = ()
    coincident_peak: Annotated[tuple[CoincidentPeakSection, ...], _TABLES] = ()

    def programs(self) -> list[Program]:
        return [section.program(section.name or kind) for kind, own in self for section in own]
