"""TLS with a private CA, client certificates and passwords, against a real Mosquitto."""

import os
import shutil
import ssl
import subprocess

import pytest

from adapters.files.secrets import read_secret
from adapters.mqtt import Link, broker_at
from adapters.site.service import MqttSection
from controller.errors import InputError
from tests.support.daemon import Driver, write_site
from tests.support.mosquitto import Peer, write_passwords
from tests.support.processes import wait_for

pytestmark = pytest.mark.slow

PASSWORD = "pass-9c1e77"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("keys")

    def certify(name, *options):
        command = ["openssl", "req", "-x509", "-newkey", "ec", "-nodes", "-subj", f"/CN={name}"]
        command += ["-pkeyopt", "ec_paramgen_curve:P-256", "-keyout", f"{name}.key"]
        subprocess.run([*command, "-out", f"{name}.pem", *options], cwd=folder, check=True)

    for authority in ("ca", "stranger"):
        certify(authority, "-addext", "keyUsage=critical,keyCertSign")
    certify("homemade")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    certify("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    certify("client", *signed)
    signed[1], signed[3] = "homemade.pem", "homemade.key"
    certify("homemade-broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    return folder


@pytest.fixture
def guarded(start_mosquitto, keys, tmp_path):
    write_passwords(tmp_path / "passwords", [("cefctl", PASSWORD)])
    settings = [
        f"cafile {keys}/ca.pem",
        f"certfile {keys}/broker.pem",
        f"keyfile {keys}/broker.key",
    ]
    broker = start_mosquitto(
        settings=[*settings, "require_certificate true", f"password_file {tmp_path}/passwords"]
    )
    broker.url = broker.url.replace("mqtt:", "mqtts:")
    return broker


def test_the_daemon_gets_in_and_its_secret_stays_out_of_sight(
    guarded, keys, tmp_path, run_process, cleanup
):
    files = f'ca_file = "{keys}/ca.pem"\ncert_file = "{keys}/client.pem"\n'
    write_site(tmp_path, f'[mqtt]\nusername = "cefctl"\n{files}key_file = "{keys}/client.key"')
    (tmp_path / "secret").write_text(f"{PASSWORD}\n")
    env = os.environ | {"CEFCTL_MQTT_PASSWORD_FILE": str(tmp_path / "secret")}
    daemon = run_process(guarded.url, env=env)
    tls = ssl.create_default_context(cafile=keys / "ca.pem")
    tls.load_cert_chain(keys / "client.pem", keys / "client.key")
    driver = Driver(cleanup(Peer(guarded.port, login=("cefctl", PASSWORD), tls=tls)))
    driver.online()
    assert driver.step(0)["quality"] == "optimal"
    assert daemon.stop() == 0
    written = [daemon.log.encode(), *(path.read_bytes() for path in tmp_path.glob("state/*"))]
    written += [payload for payloads in driver.peer.heard.values() for payload in payloads]
    assert not any(PASSWORD.encode() in text for text in written)


@pytest.mark.parametrize(
    ("authority", "certificate", "password", "host", "complaint"),
    [
        ("stranger", "client", PASSWORD, "127.0.0.1", "certificate verify failed"),
        ("ca", "client", PASSWORD, "localhost", "mismatch"),
        ("ca", "stranger", PASSWORD, "127.0.0.1", ""),
        ("ca", "client", "wrong-5d2a", "127.0.0.1", "Check the user and the password"),
    ],
)
def test_the_wrong_credentials_on_either_side_give_a_reason_and_no_connection(
    guarded, keys, monkeypatch, authority, certificate, password, host, complaint
):
    monkeypatch.setenv("CEFCTL_MQTT_PASSWORD", password)
    section = MqttSection(
        username="cefctl",
        ca_file=keys / f"{authority}.pem",
        cert_file=keys / f"{certificate}.pem",
        key_file=keys / f"{certificate}.key",
    )
    broker = broker_at(f"mqtts://{host}:{guarded.port}", section)
    with Link(broker, ["cef/#"], print) as link:
        wait_for(lambda: link.problem and complaint in link.problem, complaint)
        assert not link.is_ready
        assert password not in link.problem + repr(broker)


def test_a_ca_without_key_usage_is_trusted_where_python_is_strict(
    keys, start_mosquitto, monkeypatch
):
    default = ssl.create_default_context

    def as_in_python_3_13(**options):
        context = default(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    files = [f"certfile {keys}/homemade-broker.pem", f"keyfile {keys}/homemade-broker.key"]
    port = start_mosquitto(settings=["allow_anonymous true", *files]).port
    broker = broker_at(f"mqtts://127.0.0.1:{port}", MqttSection(ca_file=keys / "homemade.pem"))
    with Link(broker, [], print) as link:
        assert wait_for(lambda: link.is_ready or link.problem) is True
    broker.tls.verify_flags |= ssl.VERIFY_X509_STRICT
    with Link(broker, [], print) as link:
        assert "key usage" in wait_for(lambda: link.problem)


def test_certificates_are_never_silently_unused(keys):
    with pytest.raises(InputError, match="not encrypted"):
        broker_at("mqtt://127.0.0.1", MqttSection(ca_file=keys / "ca.pem"))
    mismatched = MqttSection(cert_file=keys / "client.pem", key_file=keys / "broker.key")
    with pytest.raises(InputError, match="belong together"):
        broker_at("mqtts://127.0.0.1", mismatched)


def test_a_secret_file_may_come_from_windows_but_holds_one_line(tmp_path):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbfa b\r\n")
    assert read_secret("CEFCTL_UNSET", tmp_path / "secret") == "a b"
    (tmp_path / "secret").write_text("first\nsecond\n")
    with pytest.raises(InputError, match="one line") as refusal:
        read_secret("CEFCTL_UNSET", tmp_path / "secret")
    assert "second" not in str(refusal.value).replace(str(tmp_path), "")
