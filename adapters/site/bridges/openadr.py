"""A bridge to a utility's OpenADR 2.0b server."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adapters.site.bridges.addresses import WebAddress, is_loopback
from adapters.site.fields import FilePath, Name, Section
from controller.errors import InputError


class OpenAdrSection(Section):
    kind: Literal["openadr"] = "openadr"
    url: WebAddress
    """The server (VTN), usually ending in `/OpenADR2/Simple/2.0b`."""
    ven_name: Name
    ven_id: Name | None = None
    """The client's id, if the utility has assigned one."""
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    """The certificate's key, without a passphrase."""
    ca_file: FilePath | None = None
    """The server's CA, in place of the system's."""
    sign_messages: bool = True
    """Whether messages carry an XML signature, made with the certificate."""
    vtn_fingerprint: Annotated[str, Field(pattern=r"^(\w\w:){9}\w\w$")] | None = None
    """If given, the server must sign its messages with the certificate of this fingerprint."""
    opt: Literal["in", "out"] = "in"
    """The answer to every event. With `out`, events are not acted on."""
    program: Name | None = None
    """The programme that its events belong to, if not the CBP."""
    market_context: Annotated[str, Field(min_length=1)] | None = None
    """If given, an event of any other market context is declined, with an alarm."""

    @model_validator(mode="after")
    def _is_secure(self) -> Self:
        if bool(self.cert_file) != bool(self.key_file):
            raise InputError("give both cert_file and key_file")
        if not is_loopback(self.url) and not (self.url.startswith("https:") and self.cert_file):
            raise InputError("OpenADR needs an https:// url, with cert_file and key_file")
        return self
