"""Who gets what, from a real server on loopback."""

import pytest
from prometheus_client import CollectorRegistry

from adapters.web.access import Access, configured_token, is_loopback, stored_token
from adapters.web.app import create_app
from adapters.web.server import WebServer, listen
from controller.errors import InputError
from tests.support.console import BEARER, TOKEN, Api


class Source:
    def __init__(self):
        self.changes = []

    def read(self, name):
        return '{"grid_kw": 1}' if name == "now" else None

    def answer(self, kind, document, *, signed_in):
        if "refuse" in document:
            raise InputError(document["refuse"])
        self.changes.append(document)
        return document


@pytest.fixture
def serve(cleanup):
    servers = []

    def make(on_loopback=True):
        source, access = Source(), Access(TOKEN, on_loopback)
        app = create_app(lambda: ["A detail."], CollectorRegistry(), source, access)
        servers.append(server := WebServer(app, cleanup(listen("0"))))
        server.start()
        return cleanup(Api(server.url)), source.changes

    yield make
    for server in servers:
        server.stop()


def test_a_change_needs_the_token_and_our_own_origin(serve):
    api, changes = serve()
    attempts = [
        (401, {}),
        (401, {"Authorization": f"Bearer {TOKEN}x"}),
        (401, {"Cookie": f"token={TOKEN}"}),
        (403, BEARER | {"Origin": "http://other.invalid"}),
        (403, BEARER | {"Origin": "null"}),
        (403, BEARER | {"Sec-Fetch-Site": "same-site"}),
        (415, BEARER | {"Content-Type": "text/plain"}),
    ]
    for code, headers in attempts:
        assert api.post("/api/changes", json={}, headers=headers).status_code == code, headers
    assert changes == []
    ours = BEARER | {"Origin": str(api.base_url).rstrip("/")}
    assert api.post("/api/changes", json={"n": 1}, headers=ours).status_code == 201
    assert changes == [{"n": 1}]
    preflight = api.options("/api/changes", headers={"Origin": "http://other.invalid"})
    assert "access-control-allow-origin" not in preflight.headers


def test_a_bad_body_gets_one_clear_error(serve):
    api, changes = serve()
    headers = BEARER | {"Content-Type": "application/json"}
    bodies = {b"{": 400, b"\xff": 400, b"[" * 9000: 400, b" " * 20_000: 413}
    for body, code in (bodies | {rb'{"refuse": "\ud800"}': 400}).items():
        answer = api.post("/api/changes", content=body, headers=headers)
        assert (answer.status_code, list(answer.json())) == (code, ["error"])
    assert changes == []


@pytest.mark.parametrize(
    ("on_loopback", "headers"),
    [
        (False, {}),
        (True, {"Host": "rebound.invalid"}),
        (True, {"Host": "127.0.0.1.rebound.invalid"}),
        (True, {"X-Forwarded-For": "127.0.0.1"}),
    ],
)
def test_reading_from_beyond_loopback_needs_the_token(serve, on_loopback, headers):
    api, _ = serve(on_loopback)
    for route in ("/api/now", "/metrics"):
        assert api.get(route, headers=headers).status_code == 401
        assert api.get(route, headers=headers | BEARER).status_code == 200
    assert api.get("/healthz", headers=headers).json() == {"healthy": False}


def test_loopback_reads_freely_under_a_strict_policy(serve):
    api, _ = serve()
    assert api.view("now") == api.get("/api/now", headers={"Host": "localhost:1"}).json()
    assert api.get("/healthz").json()["problems"] == ["A detail."]
    policy = api.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert {api.get(path).status_code for path in ("/api/x", "/static/..%2Fapp.py")} == {404}
    assert [is_loopback(host) for host in ("::1", "0.0.0.0", "::")] == [True, False, False]


def test_a_token_is_made_once_and_a_weak_one_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "console.token"
    assert stored_token(path) == stored_token(path) != stored_token(tmp_path / "other")
    monkeypatch.setenv("CEFCTL_CONSOLE_TOKEN", "hunter2")
    with pytest.raises(InputError, match="at least 16") as refusal:
        configured_token()
    assert "hunter2" not in str(refusal.value)
