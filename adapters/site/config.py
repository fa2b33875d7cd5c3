"""The whole site file."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from adapters.site.bridges.bacnet import BacnetSection
from adapters.site.calendar import CalendarSection
from adapters.site.control import ControlSection
from adapters.site.fields import Name
from adapters.site.flexibility import FlexibilitySection
from adapters.site.plant import PlantSection
from adapters.site.programs import ProgramsSection
from adapters.site.programs.cbp import CbpSection
from adapters.site.service import ServiceSections
from adapters.site.simulation import SimulationSection
from adapters.site.tariff import TariffSection
from adapters.site.thermostat import NO_SAVING, ThermostatSection
from adapters.site.timer import TimerSection
from adapters.site.units import UnitKeys
from controller.errors import InputError
from controller.explain.words import kind_name
from controller.market.programs.events import DEFAULT_PROGRAM
from controller.market.programs.interface import Program
from controller.market.tariff.peaks import PeakCorrection
from controller.site import Site


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise InputError(
            f'"{name}" is not a time zone. Use its IANA name, like "America/Los_Angeles"'
        ) from error
    return name


class SiteConfig(UnitKeys, ServiceSections):
    name: Name = "Central energy facility"
    timezone: Annotated[str, AfterValidator(_known_zone)]
    """An IANA name. Billing months, tariff periods and CBP hours follow it."""
    calendar: CalendarSection = Field(default_factory=CalendarSection)
    plant: PlantSection
    tariff: TariffSection = Field(default_factory=TariffSection)
    cbp: CbpSection | None = None
    programs: ProgramsSection = Field(default_factory=ProgramsSection)
    control: ControlSection = Field(default_factory=ControlSection)
    timer: TimerSection = Field(default_factory=TimerSection)
    flexibility: FlexibilitySection = Field(default_factory=FlexibilitySection)
    thermostat_days: ThermostatSection | None = None
    simulation: SimulationSection | None = None
    """Read only from the file that is given as `--true-site`."""

    @model_validator(mode="after")
    def _gas_has_a_price(self) -> Self:
        burner = next((group for group in self.plant.plant().groups if group.gas), None)
        if burner and self.tariff.gas_price is None:
            needed = f'gas_price = "5.40 {self.currency}/MMBtu"'
            raise InputError(f"there are {kind_name(burner.kind)}s, so [tariff] needs {needed}")
        return self

    @model_validator(mode="after")
    def _thermostat_days_have_a_saving(self) -> Self:
        days = self.thermostat_days
        if days and days.low_reduction is None and self.flexibility.buildings is None:
            raise InputError(NO_SAVING)
        return self

    @model_validator(mode="after")
    def _simulation_fits_the_plant(self) -> Self:
        if self.simulation:
            self.simulation.check_against(self.plant.plant(), self.timezone)
        return self

    @model_validator(mode="after")
    def _points_fit_the_plant(self) -> Self:
        self.telemetry.check_against(self.plant.plant(), self.unit_system())
        for name, bridge in self.bridges.items():
            if isinstance(bridge, BacnetSection):
                bridge.check_against(self.site, name)
        return self

    @model_validator(mode="after")
    def _programs_have_their_own_names(self) -> Self:
        names = [program.name for program in self._programs()] + [DEFAULT_PROGRAM] * (not self.cbp)
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f'the name "{twice[0]}" is taken. Give each of [programs] its own')
        return self

    def _programs(self) -> tuple[Program, ...]:
        cbp = [self.cbp.program()] if self.cbp else []
        billed = self.tariff.record.programs if self.tariff.record else ()
        programs = (*cbp, *self.programs.programs(), *billed)
        return tuple(replace(program, currency=self.currency) for program in programs)

    def peak_corrections(self, entered: Iterable[PeakCorrection]) -> tuple[PeakCorrection, ...]:
        """The file's known peaks and those `entered` by operators. The last takes precedence."""
        zone, found = ZoneInfo(self.timezone), []
        for known in self.daemon.known_peaks:
            until = known.until.replace(tzinfo=known.until.tzinfo or zone)
            found.append(PeakCorrection(int(until.timestamp()), known.peak, known.charge))
        return tuple(sorted([*found, *entered], key=lambda correction: correction.until))

    @cached_property
    def site(self) -> Site:
        """The controller's view of the site, in internal units."""
        days = self.thermostat_days
        return Site(
            name=self.name,
            timezone=self.timezone,
            plant=self.plant.plant(),
            tariff=self.tariff.tariff(),
            programs=self._programs(),
            control=self.control.control(self.currency),
            timer=self.timer.timer(),
            country=self.calendar.country,
            closed_days=self.calendar.closed_days(),
            units=self.unit_system(),
            thermostat=days.rules(self.flexibility, self.timezone) if days else None,
        )
