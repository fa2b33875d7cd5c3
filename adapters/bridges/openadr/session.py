"""The session with the utility's server, the VTN.

openleadr writes, signs and validates the messages. Its own client is not used, since that only logs
its failures, ignores an empty list of events, and answers before we have stored an event.
"""

import ssl
from http import HTTPStatus
from typing import Any
from uuid import uuid4
from xml.sax.saxutils import escape

from lxml import etree
from openleadr.messaging import create_message, validate_xml_schema, validate_xml_signature
from openleadr.utils import certificate_fingerprint

from adapters.bridges.openadr.events import Element, VtnEvent, duration_of, read_events, text_of
from adapters.bridges.outcomes import BridgeError
from adapters.bridges.web import fetch, host_of, quoted
from adapters.files.certificates import client_tls_context
from adapters.mqtt.broker import present_certificate
from adapters.site.bridges.openadr import OpenAdrSection

_REMEDY = "Check url, ca_file, and that the utility accepts cert_file."
_POLL_SECONDS, _SHORTEST_POLL, _LONGEST_POLL = 10.0, 1.0, 900.0
# We neither offer nor accept reports, but each report message still needs a reply.
_REPORT_ANSWERS = {
    "oadrCreateReport": "oadrCreatedReport",
    "oadrRegisterReport": "oadrRegisteredReport",
    "oadrCancelReport": "oadrCanceledReport",
}


class NotRegisteredError(BridgeError):
    """The server wants us to register again."""


def _kind(message: Element | None) -> str:
    return "" if message is None else str(etree.QName(message).localname)


def _ok(request_id: str) -> dict[str, Any]:
    return {"response_code": 200, "response_description": "OK", "request_id": escape(request_id)}


class Session:
    def __init__(self, section: OpenAdrSection) -> None:
        self._section, self.host = section, host_of(section.url)
        self._tls = client_tls_context(section.ca_file, "ca_file")
        self._signature: dict[str, bytes] = {}
        self.fingerprint = ""
        if section.cert_file and section.key_file:
            present_certificate(self._tls, section.cert_file, section.key_file)
            text = section.cert_file.read_text("ascii", "ignore")
            own = text[text.index(ssl.PEM_HEADER) :].partition(ssl.PEM_FOOTER)[0] + ssl.PEM_FOOTER
            self.fingerprint = certificate_fingerprint(own)
            if section.sign_messages:
                self._signature = {"cert": own.encode(), "key": section.key_file.read_bytes()}
        self.ven_id, self._registration = section.ven_id or "", ""
        self.poll_seconds = _POLL_SECONDS

    async def _send(self, service: str, kind: str, **fields: Any) -> Element | None:
        """Returns the message inside the reply, or None if the reply is empty."""
        fields = {"request_id": str(uuid4()), "ven_id": escape(self.ven_id) or None} | fields
        content = create_message(kind, **self._signature, **fields).encode()
        url, headers = f"{self._section.url}/{service}", {"Content-Type": "application/xml"}
        reply = await fetch("POST", url, self._tls, _REMEDY, content=content, headers=headers)
        if reply.status != HTTPStatus.OK:
            problem = f"{self.host} answered {kind} with {reply.status}."
            remedy = "Check url and sign_messages, or ask the utility."
            raise BridgeError(f"{problem} {remedy}", reply.wait)
        if not reply.body.strip():
            return None
        message = self._validated(reply.body)
        code = text_of(message, "eiResponse/responseCode")
        if code and not code.startswith("2"):
            why = quoted(text_of(message, "eiResponse/responseDescription"))
            raise BridgeError(f"{self.host} refused {kind} ({code}: {why}).")
        if _kind(message) == "oadrRequestReregistration":
            await self._send("EiRegisterParty", "oadrResponse", response=_ok(""))
            raise NotRegisteredError(f"{self.host} keeps asking us to register. Ask the utility.")
        return message

    def _validated(self, body: bytes) -> Element:
        try:
            tree = validate_xml_schema(body)
            message = tree.find("{*}oadrSignedObject/{*}*")
        except etree.XMLSyntaxError as error:
            raise BridgeError(
                f"The reply of {self.host} is not OpenADR 2.0b ({quoted(error.msg)}). Check url."
            ) from None
        if message is None:
            raise BridgeError(f"The reply of {self.host} is not an oadrPayload. Check url.")
        if fingerprint := self._section.vtn_fingerprint:
            try:
                validate_xml_signature(tree, fingerprint.upper())
            except Exception as error:  # three libraries raise their own types here
                raise BridgeError(
                    f"The reply of {self.host} is not signed as vtn_fingerprint demands "
                    f"({quoted(error)}). Check that key, and this machine's clock."
                ) from None
        return message

    async def query_server_id(self) -> str:
        """The server's id. This registers nothing, so a running bridge is not disturbed."""
        return text_of(await self._send("EiRegisterParty", "oadrQueryRegistration"), "vtnID")

    async def register(self) -> None:
        answer = await self._send(
            "EiRegisterParty",
            "oadrCreatePartyRegistration",
            registration_id=escape(self._registration) or None,
            ven_name=escape(self._section.ven_name),
            profile_name="2.0b",
            transport_name="simpleHttp",
            transport_address="",
            report_only=False,
            xml_signature=bool(self._signature),
            http_pull_model=True,
        )
        self._registration = text_of(answer, "registrationID")
        self.ven_id = text_of(answer, "venID") or self.ven_id
        if not (self._registration and self.ven_id):
            raise BridgeError(
                f"{self.host} will not register {self._section.ven_name}. Check ven_name, and that "
                f"the utility has our certificate's fingerprint ({self.fingerprint or 'none'})."
            )
        asked = duration_of(answer, "oadrRequestedOadrPollFreq/duration") or _POLL_SECONDS
        self.poll_seconds = min(max(asked, _SHORTEST_POLL), _LONGEST_POLL)
        await self._send("EiReport", "oadrRegisterReport", reports=[])

    async def all_events(self) -> list[VtnEvent]:
        answer = await self._send("EiEvent", "oadrRequestEvent")
        if _kind(answer) not in ("oadrDistributeEvent", "oadrResponse"):
            raise BridgeError(f"{self.host} did not answer a request for its events.")
        return read_events(answer)

    async def poll(self) -> list[VtnEvent] | None:
        """Returns all of the server's events if any has changed, and otherwise None."""
        message = await self._send("OadrPoll", "oadrPoll")
        kind, response = _kind(message), _ok(text_of(message, "requestID"))
        if kind in _REPORT_ANSWERS:
            nothing: dict[str, Any] = {"pending_reports": [], "report_requests": []}
            await self._send("EiReport", _REPORT_ANSWERS[kind], response=response, **nothing)
        if kind == "oadrCancelPartyRegistration":
            ended = {"response": response, "registration_id": escape(self._registration)}
            await self._send("EiRegisterParty", "oadrCanceledPartyRegistration", **ended)
            raise BridgeError(f"{self.host} has cancelled our registration. Ask the utility why.")
        return read_events(message) if kind == "oadrDistributeEvent" else None

    async def answer(self, event: VtnEvent, *, opts_in: bool) -> None:
        response = _ok(event.request_id)
        choice = {
            "event_id": escape(event.id),
            "modification_number": event.modification,
            "opt_type": "optIn" if opts_in else "optOut",
        }
        await self._send(
            "EiEvent", "oadrCreatedEvent", response=response, event_responses=[response | choice]
        )
