"""Against openleadr's server, and for the translation, its messages alone."""

import json
import shutil
import subprocess
import time
from datetime import UTC, datetime

import numpy as np
import pytest
from openleadr.messaging import create_message, validate_xml_schema
from pytest import approx

from adapters.bridges.openadr import bridge
from adapters.bridges.openadr.events import read_events
from adapters.bridges.openadr.interpret import interpret
from adapters.bridges.openadr.ledger import Ledger, updated_ledger
from adapters.bridges.runner import Runner
from adapters.mqtt import broker_at
from adapters.site import load_site
from adapters.site.bridges.openadr import OpenAdrSection
from sim.campus.generated import SITE_TOML
from tests.support import daemon
from tests.support.daemon import HOUR, NOW, Live, at
from tests.support.mosquitto import Peer
from tests.support.openadr import VEN_ID, Vtn, event, signal
from tests.support.processes import wait_for

pytestmark = pytest.mark.slow

PER_KWH = {"name": "currencyPerKWh", "description": "currencyPerKWh", "unit": "USD", "scale": "c"}


def cents(values, seconds=HOUR):
    return signal(values, seconds, "ELECTRICITY_PRICE", "price", measurement=dict(PER_KWH))


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("keys")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    signed += ["-addext", "subjectAltName=IP:127.0.0.1"]
    for name, more in {"ca": [], "stranger": [], "server": signed, "client": signed}.items():
        command = [
            "openssl",
            "req",
            "-x509",
            "-newkey",
            "rsa:2048",
            "-nodes",
            "-subj",
            f"/CN={name}",
        ]
        command += ["-keyout", f"{name}.key", "-out", f"{name}.pem", *more]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def vtn(cleanup, monkeypatch):
    """The server goes by this machine's clock, so it is told that no event is over yet."""
    monkeypatch.setattr("openleadr.utils.determine_event_status", lambda period: "far")
    return lambda keys=None: cleanup(Vtn(keys))


def notices(peer):
    return [json.loads(message) for message in peer.heard["cef/cbp/event"]]


def test_an_event_changes_the_plan_and_its_cancellation_changes_it_back(
    vtn, keys, start_bridge, tmp_path, mosquitto, peer, cleanup
):
    server = vtn(keys)
    running = start_bridge(server.table(), lambda: NOW)
    live = cleanup(Live(tmp_path / "site.toml", mosquitto, peer))
    live.report(0, cold=30_000, grid=16_000)

    def plan_after(answers):
        wait_for(lambda: len(server.answers) >= answers, "the answer")
        live.tick(0)
        return live.daemon.snapshot.decision.plan.grid_kw

    usual = plan_after(0)
    server.add("July 9", NOW + HOUR)
    called = plan_after(1)
    assert (usual - called)[1:3].mean() > 500
    server.cancel("July 9")
    assert plan_after(2) == approx(usual, abs=1)

    server.add("again", NOW + HOUR)
    assert plan_after(3) == approx(called, abs=1)
    running.stop()
    running = start_bridge(server.table(), lambda: NOW)
    assert plan_after(4) == approx(called, abs=1)
    running.stop()
    server.cancel("again")
    running = start_bridge(server.table(), lambda: NOW)
    assert plan_after(5) == approx(usual, abs=1)

    server.add("unlisted", NOW + HOUR)
    assert plan_after(6) == approx(called, abs=1)
    running.stop()
    server.drop("unlisted")
    start_bridge(server.table(), lambda: NOW)
    wait_for(lambda: daemon.event("unlisted", 1, 3, cancelled=True) in notices(peer), "the notice")
    assert plan_after(6) == approx(usual, abs=1)
    assert {choice for _, choice in server.answers} == {"optIn"}
    assert not any("program" in notice for notice in notices(peer))


def test_changes_tests_and_a_server_that_forgets_us(vtn, start_bridge, peer, trouble):
    server = vtn()
    server.add("drill", NOW + HOUR, test_event=True)
    server.add("other", NOW + HOUR, market_context="urn:other")
    server.add("call", NOW + HOUR)
    table = server.table('kind = "openadr"\nprogram = "elrp"\nmarket_context = "urn:cbp"')
    start_bridge(table.replace("bridges.openadr", "bridges.grid"), lambda: NOW)
    trouble("grid", "The event other was declined: its market context is urn:other")
    wait_for(lambda: len(server.answers) == 3, "the answers")
    assert dict(server.answers) == {"drill": "optIn", "other": "optOut", "call": "optIn"}
    server.is_registered = False
    server.add("call", NOW + 3 * HOUR, modification_number=1)
    peer.expect("cef/cbp/event", lambda told: told["start"] == at(3))
    expected = [
        daemon.event("grid:call", start, start + 2) | {"program": "elrp"} for start in (1, 3)
    ]
    assert notices(peer) == expected and server.registrations == 2

    peer.send("cef/status", {"online": True})
    wait_for(lambda: notices(peer)[2:] == expected[1:], "a new daemon to be told")


def test_prices_arrive_and_are_withdrawn_whatever_we_opt(
    vtn, start_bridge, tmp_path, mosquitto, peer, cleanup, monkeypatch
):
    monkeypatch.setattr(bridge, "_SYNC_SECONDS", 0)
    server = vtn()
    server.add("day", NOW, [cents([10, -2], 3 * HOUR)])
    server.add("spike", NOW + 5 * HOUR, [signal([1, 1]), cents([90, 80])], priority=1)
    start_bridge(server.table('opt = "out"'), lambda: NOW)
    live = cleanup(Live(tmp_path / "site.toml", mosquitto, peer))

    def prices():
        live.tick(0)
        ahead = live.daemon.snapshot.observed.seen.ahead
        return np.nan_to_num(ahead["price"].iloc[:8], nan=9).tolist() if "price" in ahead else []

    wait_for(lambda: prices() == approx([0.1] * 3 + [-0.02] * 2 + [0.9, 0.8, 9]), "the prices")
    server.drop("spike")
    wait_for(lambda: prices() == approx([0.1] * 3 + [-0.02] * 3 + [9, 9]), "the withdrawal")
    assert notices(peer) == [] and {choice for _, choice in server.answers} == {"optOut"}


def test_nothing_is_answered_until_the_broker_has_it(vtn, tmp_path, start_mosquitto, cleanup):
    (tmp_path / "acl").write_text("topic readwrite cef/bridges/#\n")
    broker = start_mosquitto(settings=["allow_anonymous true", f"acl_file {tmp_path}/acl"])
    watcher, server = cleanup(Peer(broker.port)), vtn()
    server.add("call", time.time() + HOUR)
    config = load_site(daemon.write_site(tmp_path, server.table()))
    cleanup(Runner(config, "openadr", broker_at(broker.url)))
    watcher.expect("cef/bridges/openadr", lambda s: "denies cef/cbp/event" in str(s["problems"]))
    assert server.answers == []


def test_check_warns_of_events_that_no_programme_would_take(vtn, tmp_path, cefctl):
    site = tmp_path / "site.toml"
    site.write_text(SITE_TOML.partition("[cbp]")[0] + vtn().table())
    assert "accepted but not acted on" in cefctl("check", "--site", site).out


def test_a_refused_registration_is_named(vtn, start_bridge, trouble):
    start_bridge(vtn().table(name="nobody"))
    assert not trouble("openadr", "will not register nobody")["critical"]


def test_check_names_what_is_wrong_with_the_certificates(vtn, keys, check):
    server = vtn(keys)
    outcome = check(server.table(f'vtn_fingerprint = "{server.fingerprint("server")}"'))
    assert outcome.code == 0 and server.fingerprint("client") in outcome.out, outcome.err
    for more, words in [
        (f'ca_file = "{keys}/stranger.pem"', "its certificate is not trusted"),
        (f'key_file = "{keys}/stranger.key"', "belong together"),
        (
            f'cert_file = "{keys}/stranger.pem"\nkey_file = "{keys}/stranger.key"',
            "accepts cert_file",
        ),
        (f'vtn_fingerprint = "{server.fingerprint("stranger")}"', "not signed as"),
    ]:
        outcome = check(server.table(more))
        assert outcome.code == 2 and words in outcome.err
    assert "404" in check(server.table().replace("2.0b", "2.0a")).err
    assert server.registrations == 0


def heard(*events, now=NOW):
    text = create_message("oadrDistributeEvent", events=list(events), request_id="r", vtn_id="V")
    section = OpenAdrSection(url="http://127.0.0.1", ven_name="campus")
    found = read_events(validate_xml_schema(text).find("{*}oadrSignedObject/{*}*"))
    return [(one, interpret(one, section, VEN_ID, now)) for one in found]


def hours(ledger):
    return {
        name: None if e.is_cancelled else ((e.start - NOW) / HOUR, (e.end - NOW) / HOUR)
        for name, e in ledger.events.items()
    }


@pytest.mark.parametrize(
    ("signals", "expected"),
    [
        ([signal([0, 1, 3, 0, 2])], {"007": (1, 3), "007#2": (4, 5)}),
        ([signal([0])], {}),
        ([signal([1], 30 * HOUR)], {"007": (0, 24), "007#2": (24, 30)}),
        ([signal([1], 0)], {"007": (0, 4)}),
        ([signal([500], 1800, "LOAD_DISPATCH", "delta")], {"007": (0, 0.5)}),
        ([cents([12])], {}),
    ],
)
def test_which_hours_are_an_event(signals, expected):
    assert hours(updated_ledger(Ledger(), heard(event("007", NOW, signals)), NOW)) == expected


@pytest.mark.parametrize(
    ("details", "words"),
    [
        ([[signal([2], name="ELECTRICITY_PRICE", kind="priceMultiplier")]], "priceMultiplier"),
        ([[signal([2], name="x-odd")]], "not understood (x-odd level)"),
        ([None, [{"ven_id": "42"}]], "other clients"),
    ],
)
def test_an_event_that_cannot_be_followed_is_declined(details, words):
    ((_, meaning),) = heard(event("call", NOW, *details))
    assert words in meaning.problem and not (meaning.opts_in or meaning.spans or meaning.prices)


def test_the_hours_that_an_event_has_run_stay_an_event():
    call = [signal([1] * 4)]
    told = updated_ledger(Ledger(), heard(event("call", NOW, call)), NOW)
    for passed, expected in [(0.5, None), (2.5, (0, 2)), (5, (0, 4))]:
        ended = updated_ledger(told, [], NOW + passed * HOUR)
        assert hours(ended) == hours(updated_ledger(ended, [], NOW + 9 * HOUR))
        assert hours(ended) == {"call": expected}
    early = datetime.fromtimestamp(NOW - 60, UTC)
    cancelled = heard(
        event("call", NOW, call, event_status="cancelled", modification_date_time=early)
    )
    for known in (told, Ledger()):
        assert hours(updated_ledger(known, cancelled, NOW + 3 * HOUR)) == {"call": None}
    assert updated_ledger(told, [], NOW + 99 * HOUR) == Ledger()
