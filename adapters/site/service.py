"""The sections that only the daemon and the bridges read."""

from datetime import datetime
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from adapters.site.bridges import Bridges
from adapters.site.bridges.addresses import WebAddress
from adapters.site.fields import FilePath, Name, Power, Seconds, Section, quantity
from adapters.site.notices import NoticesSection
from adapters.site.telemetry import TelemetrySection, Topic
from controller.calendar import DAY, HOUR
from controller.errors import InputError
from controller.market.tariff import ALL_HOURS

Retention = Annotated[float, quantity("second", "30 d"), Field(ge=2 * DAY)]


class MqttSection(Section):
    prefix: Annotated[Topic, AfterValidator(lambda topic: topic.rstrip("/"))] = "cef"
    client_id: Name | None = None
    """Set it if two hosts share the state folder's path and the prefix, which form the default."""
    username: Name | None = None
    password_file: FilePath | None = None
    ca_file: FilePath | None = None
    """A private CA, in place of the system's."""
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    """The client certificate's key, without a passphrase."""

    @model_validator(mode="after")
    def _key_has_a_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise InputError("key_file needs the cert_file that goes with it")
        return self


class StoreSection(Section):
    keep_readings: Retention = 35 * DAY
    keep_steps: Retention = 90 * DAY
    keep_history: Annotated[Retention, Field(ge=90 * DAY)] = 1100 * DAY
    """How long interval values, events, alarms and flexibility estimates are kept."""


class InfluxSection(Section):
    url: WebAddress
    org: Name = "cefctl"
    bucket: Name = "cefctl"
    token_file: FilePath | None = None
    ca_file: FilePath | None = None


class KnownPeak(Section):
    """The month's peak before `until`, from the utility's meter."""

    until: datetime
    """A local time, unless it has an offset."""
    peak: Power
    charge: Name = ALL_HOURS


class DaemonSection(Section):
    step_delay: Annotated[float, quantity("second", "5 s"), Field(ge=0, le=300)] = 5.0
    """How long a step waits after its interval starts, for the last readings to arrive."""
    correction_period: Annotated[float, quantity("second", "5 min"), Field(ge=0)] = 300.0
    """How often setpoints are corrected within an interval. `"0 s"` turns that off."""
    solver_deadline: Seconds = 20.0
    step_deadline: Annotated[Seconds, Field(le=240)] = 90.0
    max_weather_age: Annotated[float, quantity("second", "18 h"), Field(ge=HOUR)] = 18.0 * HOUR
    """An older temperature forecast is trusted less, and raises an alarm."""
    alarm_hold: Annotated[float, quantity("second", "10 min"), Field(ge=0)] = 600.0
    """An alarm that comes back within this time counts as the same one."""
    known_peaks: tuple[KnownPeak, ...] = ()


class ServiceSections(Section):
    mqtt: MqttSection = Field(default_factory=MqttSection)
    telemetry: TelemetrySection = Field(default_factory=TelemetrySection)
    store: StoreSection = Field(default_factory=StoreSection)
    influxdb: InfluxSection | None = None
    daemon: DaemonSection = Field(default_factory=DaemonSection)
    bridges: Bridges = Field(default_factory=dict)
    notices: dict[Name, NoticesSection] = Field(default_factory=dict)
