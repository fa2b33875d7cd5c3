"""Alarms reach a mail server and a webhook on loopback."""

import json
import logging
import threading
import time
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from aiosmtpd.controller import Controller

from cefctl.cli import main
from tests.support.daemon import Live, write_site
from tests.support.processes import free_port, wait_for

SECRET = "hook-secret-4711"
MACHINES = ("chiller 1", "chiller 2", "chiller 3", "hrc 1", "hrc 2")


@pytest.fixture
def hook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            (server.taken if server.status == 200 else server.refused).append(body)
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.taken, server.refused = 200, [], []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def start(tmp_path, mosquitto, peer, cleanup, hook):
    def make(keys):
        (tmp_path / "url").write_text(f"json://127.0.0.1:{hook.server_port}/{SECRET}\n")
        more = f'[daemon]\nalarm_hold = "0 s"\n[notices.pager]\nurl_file = "url"\n{keys}'
        return cleanup(Live(write_site(tmp_path, more), mosquitto, peer))

    return make


def change(live, action, machines=MACHINES):
    for machine in machines:
        live.daemon.operator_service.change(
            {"action": action, "machine": machine, "who": "A", "why": "B"}, "test"
        )


def test_a_critical_alarm_is_retried_repeated_until_acknowledged_and_ended(start, hook, caplog):
    caplog.set_level(logging.DEBUG)
    hook.status = 500
    live = start('least_severity = "critical"\npause = "0 s"\nrepeat = "1 s"')
    live.step(0, cold=2500)
    change(live, "out_of_service")
    problem = live.alarm("notices")
    assert "pager" in problem and hook.refused and not hook.taken
    hook.status = 200
    live.alarm("notices", active=False)
    wait_for(lambda: len(hook.taken) >= 2, "the repeat")
    assert "critical: shortage" in hook.taken[0]["title"]
    assert "not acknowledged" in hook.taken[1]["message"]
    assert "peak_incomplete" not in str(hook.taken)

    live.daemon.watch.log.acknowledge("shortage", "Night shift")
    time.sleep(1)  # one may be on its way
    count = len(hook.taken)
    time.sleep(2.5)
    assert len(hook.taken) == count
    change(live, "release")
    wait_for(lambda: "Over: shortage" in hook.taken[-1]["message"], "the all-clear")
    assert SECRET not in caplog.text + problem


def test_many_warnings_make_one_message_and_a_restart_makes_none(start, hook):
    live = start('warning_delay = "1 s"\npause = "0 s"')
    live.step(0)
    wait_for(lambda: hook.taken, "the notice")
    assert hook.taken[0]["message"].count("Warning: ") == len(live.daemon.watch.board.active) > 1
    live.daemon.watch.log.acknowledge("peak_incomplete", "Day shift")
    live.stop()
    live.site.write_text(live.site.read_text().replace('hold = "0 s"', 'hold = "10 min"'))
    live.__enter__().step(1)
    time.sleep(2.5)
    assert len(hook.taken) == 1
    assert live.daemon.watch.log.latest["peak_incomplete"].acknowledged_by == "Day shift"


def test_a_trial_notice_arrives_by_mail(tmp_path, monkeypatch, capsys):
    class Mailbox(list):
        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            self.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    def notify():
        with pytest.raises(SystemExit) as ended:
            main(["notify", "--site", str(write_site(tmp_path, "[notices.duty]"))])
        return ended.value.code, "".join(capsys.readouterr())

    assert "CEFCTL_NOTICES_DUTY" in notify()[1]
    monkeypatch.setenv("CEFCTL_NOTICES_DUTY", f"nosuch://{SECRET}")
    code, text = notify()
    assert code == 2 and SECRET not in text
    server = Controller(mail := Mailbox(), "127.0.0.1", free_port())
    server.start()
    try:
        url = f"mailto://127.0.0.1:{server.port}?from=plant@example.org&to=duty@example.org"
        monkeypatch.setenv("CEFCTL_NOTICES_DUTY", url)
        assert notify()[0] == 0
    finally:
        server.stop()
    assert [(m["To"], m["Subject"]) for m in mail] == [
        ("duty@example.org", "Demo campus (generated): a test")
    ]
