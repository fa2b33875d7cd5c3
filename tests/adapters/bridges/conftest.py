import time

import pytest

from adapters.bridges import runner
from adapters.bridges.runner import Runner
from adapters.mqtt import broker_at
from adapters.site import load_site
from tests.support.daemon import write_site


@pytest.fixture
def start_bridge(tmp_path, mosquitto, peer, cleanup, monkeypatch):
    """The last bridge of these tables, on a thread. It is quick to try again."""
    monkeypatch.setattr(runner, "_FIRST_WAIT_SECONDS", 0.1)

    def start(tables, now=time.time):
        config = load_site(write_site(tmp_path, tables))
        return cleanup(Runner(config, list(config.bridges)[-1], broker_at(mosquitto.url), now))

    return start


@pytest.fixture
def trouble(peer):
    """Waits for these words among a bridge's problems, or without words for it to have none."""

    def wait(name, words=None):
        def fits(status):
            problems = " ".join(status["problems"])
            return words in problems if words else not problems and status["doing"] != "Starting."

        return peer.expect(f"cef/bridges/{name}", fits)

    return wait


@pytest.fixture
def check(tmp_path, cefctl):
    return lambda tables, *flags: cefctl("check", "--site", write_site(tmp_path, tables), *flags)
