"""A broker's address and credentials."""

import os
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from adapters.files.certificates import client_tls_context
from adapters.files.secrets import read_secret
from adapters.site.service import MqttSection
from controller.errors import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    may_speak_mqtt_5: bool = True

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def broker_at(url: str, section: MqttSection | None = None) -> Broker:
    """`url` is as given to `--mqtt`. Nothing is contacted yet."""
    section = section or MqttSection()
    scheme, host, port = _split(url)
    if scheme == "mqtt" and (section.ca_file or section.cert_file):
        raise InputError(
            f"The site file's [mqtt] names certificates, but {url} is not encrypted. Use mqtts://."
        )
    username = os.environ.get("CEFCTL_MQTT_USERNAME") or section.username
    password = read_secret("CEFCTL_MQTT_PASSWORD", section.password_file)
    if password and not username:
        raise InputError(
            "There is an MQTT password but no user. Set username in [mqtt] or CEFCTL_MQTT_USERNAME."
        )
    return Broker(host, port, _tls(section) if scheme == "mqtts" else None, username, password)


def _split(url: str) -> tuple[str, str, int]:
    if "@" in url:
        raise InputError(
            "--mqtt must not hold a user or a password, which anyone could read in the process "
            "list. Set CEFCTL_MQTT_USERNAME and CEFCTL_MQTT_PASSWORD."
        )
    with suppress(ValueError, KeyError):
        parts = urlsplit(url.strip())
        usual_port, host = _PORTS[parts.scheme], (parts.hostname or "").encode("idna").decode()
        if host and parts.port != 0 and parts.path in ("", "/") and not parts.query:
            return parts.scheme, host, parts.port or usual_port
    raise InputError(
        f'--mqtt "{url.partition("?")[0]}" is not a broker\'s address. '
        "Write it like mqtt://127.0.0.1:1883, or mqtts://HOST:8883 for TLS."
    )


class _ClosingSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()  # paho leaves it open
            raise


def present_certificate(context: ssl.SSLContext, cert_file: Path, key_file: Path | None) -> None:
    try:
        # Without a password OpenSSL would ask the terminal for one, and wait.
        context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        raise InputError(
            f"Cannot use {cert_file} with its key ({error.strerror}). Give PEM files "
            "that belong together, the key without a passphrase."
        ) from error


def _tls(section: MqttSection) -> ssl.SSLContext:
    context = client_tls_context(section.ca_file, "mqtt.ca_file")
    context.sslsocket_class = _ClosingSocket
    if section.cert_file:
        present_certificate(context, section.cert_file, section.key_file)
    return context
